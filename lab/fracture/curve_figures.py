"""Transition curves over their bars."""

from collections.abc import Mapping, Sequence

import numpy as np

from towlab.analysis.fracture.transition import Transition
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.batches import Batch
from towlab.lab.fracture.levels import QUANTITIES, Level

_MOST_BANDS = 3  # more would hide each other


def _batch_series(batch: Batch, quantity: str, fit: Transition | None, band: bool) -> list[Series]:
    factor, name = QUANTITIES[quantity].factor, batch.name
    temperature = batch.values("temperature")
    label = "" if name == "all" else name
    series = [Series(label, temperature, factor * batch.values(quantity), "points", group=name)]
    if quantity == "energy" and np.isfinite(stopped := batch.values("at_least")).any():
        series.append(Series("stopped the hammer", temperature, stopped, "flagged", group=name))
    if fit and not fit.flat:
        grid = np.linspace(fit.temperature.min(), fit.temperature.max(), 100)
        low = high = None
        if band:
            top = 100.0 if quantity == "shear" else 1.3 * fit.values.max()
            low, high = factor * np.clip(fit.band(grid), 0, top)
        series.append(Series("", grid, factor * fit.curve(grid), "line", low, high, group=name))
    return series


def curve_figure(
    quantity: str,
    batches: Sequence[Batch],
    fits: Mapping[str, Transition],
    levels: Sequence[Level],
    extra: Sequence[Series] = (),
) -> Figure | None:
    """The batches overlaid, with each level as a guide. `fits` are by the batch's name."""
    shown = [b for b in batches if np.isfinite(b.values(quantity) + b.values("temperature")).any()]
    if not shown:
        return None
    band, kind = len(shown) <= _MOST_BANDS, QUANTITIES[quantity]
    series = [s for b in shown for s in _batch_series(b, quantity, fits.get(b.name), band)]
    tested = np.concatenate([batch.values("temperature") for batch in shown])
    ends = [np.nanmin(tested), np.nanmax(tested)]
    series += [
        Series(level.label, ends, [level.value * kind.factor] * 2, "guide")
        for level in levels
        if level.quantity == quantity and level.value is not None
    ]
    title = kind.name.capitalize() + (", with the 95 % band of the curve" if band and fits else "")
    return Figure(title, "temperature [°C]", f"{kind.name} [{kind.unit}]", [*series, *extra])
