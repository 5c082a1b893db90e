"""`next-bar`: the temperature at which the next Charpy bar tells most."""

import numpy as np
from pydantic import Field

from towlab.analysis.fracture.next_bar import advise, narrowing
from towlab.analysis.results import Caveat, DataError
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.batch_curves import CurveSettings, fit_forms
from towlab.lab.fracture.batches import Batch, merged, read_batches
from towlab.lab.fracture.curve_figures import curve_figure
from towlab.lab.fracture.levels import QUANTITIES, LevelText, level_of
from towlab.lab.procedure import Procedure
from towlab.lab.result import Cell, Column, Headline, Result, Table
from towlab.lab.source import Source

_METHODS = (
    "The temperature, in steps of 5 °C, at which one more bar most lowers the sandwich variance of "
    "the fitted crossing; a missing shelf comes first.",
    "More bars where three spread by over 30 % of their mean (Villanueva, Ingeniería Naval 246).",
)


class NextBarSettings(CurveSettings):
    level: LevelText = Field("27J", description="The level whose temperature is to be narrowed.")


def _latest_run(batch: Batch) -> int:
    return max(bar.run or 0 for bar in batch.bars)


def reduce(source: Source, settings: NextBarSettings) -> Result:
    """Advise on the next Charpy bar: a missing shelf, the temperature that most narrows the
    transition temperature's interval, and sets of three that spread too widely. In a campaign the
    group that was tested last comes first.
    """
    level = level_of(settings.level)
    assert level.value is not None
    batches = sorted(read_batches(source, settings.only), key=_latest_run, reverse=True)
    fits, groups, gains, caveats = {}, [], [], []
    first = advise(np.zeros(0), np.zeros(0), level.value, None)[0]
    rows: list[list[Cell]] = []
    for batch in batches:
        temperature, values = batch.values("temperature"), batch.values(level.quantity)
        if level.quantity == "energy":
            values = np.fmax(values, batch.values("at_least"))
        known = np.isfinite(temperature + values)
        try:
            fits[batch.name] = fit_forms(batch, level.quantity, settings, rivals=False)[0]
        except DataError as error:
            caveats.append((batch.name, Caveat("no-curve", str(error))))
        fit = fits.get(batch.name)
        advice = advise(temperature[known], values[known], level.value, fit)
        crossing = fit.at(level.value).estimate if fit else None
        groups.append({"group": batch.name, "transition": crossing, "advice": advice})
        rows += [[batch.name, each.temperature, each.why] for each in advice]
        if fit and crossing:
            candidates, shares = narrowing(fit, crossing.value)
            label = batch.name if len(batches) > 1 else ""
            gains.append(Series(label, candidates, 100 * shares, group=batch.name))
        if batch is batches[0]:
            first = advice[0]
    columns = [Column("group"), Column("test at", "°C", ".0f"), Column("why")]
    height = level.value * QUANTITIES[level.quantity].factor
    mark = Series("next bar", [first.temperature] * 2, [0, height], "dashed")
    figures = [curve_figure(level.quantity, batches, fits, [level], [mark])]
    if gains:
        title = f"What one more bar takes off the {level.label} interval"
        figures.append(Figure(title, "temperature [°C]", "narrowing [%]", gains))
    label = f"next bar of {batches[0].name} at" if len(batches) > 1 else "next bar at"
    return Result(
        "The next bar",
        {"temperature": first.temperature, "level": level.key, "groups": groups},
        [Headline(label, first.temperature, "°C", ".0f"), Headline("why", first.why)],
        [Table("Advice, most pressing first", columns, rows)] if rows else [],
        list(filter(None, figures)),
        merged(caveats, len(batches) > 1),
        _METHODS,
    )


PROCEDURE = Procedure(NextBarSettings, reduce)
