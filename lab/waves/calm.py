"""`calm`: whether the tank has settled, or when it will."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from towlab.analysis.results import Caveat, DataError
from towlab.analysis.waves.calm import BLOCK, Settling, settle
from towlab.daq.fields import Length, Several
from towlab.daq.trace import Trace
from towlab.lab.figure import Figure, Series
from towlab.lab.procedure import Procedure
from towlab.lab.record import Record, RunRecord
from towlab.lab.result import Headline, Result
from towlab.lab.settings import Settings
from towlab.lab.source import Source
from towlab.lab.waves.channels import probes_of, screened

LIMIT = 0.002  # m
HISTORY = 120.0  # s of a campaign's newest samples


class CalmSettings(Settings):
    limit: Length = Field(LIMIT, gt=0, description="The wave height below which the tank is calm.")
    probes: Several[str] = Field((), description="The columns or channels that are wave probes.")


def _settle(probes: Sequence[Trace], limit: float, warnings: list[Caveat]) -> Settling:
    clean = [screened(probe, warnings) for probe in probes]
    return settle([(probe.values, probe.rate) for probe in clean], limit)


def settling(record: Record, limit: float = LIMIT) -> Settling | None:
    """The state at the record's end. None with no probes, or too few readings from them."""
    probes = probes_of(record)
    try:
        return _settle(probes, limit, []) if probes else None
    except DataError:
        return None


def _figure(found: Settling) -> Figure:
    series = [Series("roughest probe", found.times, 1000 * found.levels, "points")]
    end = 0.0
    if found.wait and found.decay_rate:
        end = found.wait.value
        ahead = np.linspace(found.times[-1], end, 40)
        fall = np.exp(-found.decay_rate * (ahead - ahead[0]))
        series.append(Series("forecast", ahead, 1000 * found.level.value * fall, "dashed"))
    series.append(Series("limit", [found.times[0], end], [1000 * found.limit] * 2, "guide"))
    return Figure("Settling", "time from the record's end [s]", "wave height [mm]", series)


def _record(source: Source, settings: CalmSettings) -> Record:
    if source.campaign and not settings.runs:
        return RunRecord.latest(source.campaign, HISTORY, settings)
    if not (records := list(source.records("waves"))):
        raise DataError("those runs are excluded or still being recorded; choose another")
    return records[-1]


def reduce(source: Source, settings: CalmSettings) -> Result:
    """Whether the water has settled below a limit, and about how long it will take.

    It judges the end of a record, of the last of `--runs`, or of all that a campaign holds.
    """
    record = _record(source, settings)
    if not (probes := probes_of(record, settings.probes, any_column=True)):
        mend = "choose other --runs, " * bool(source.campaign) + "name it with --probes"
        raise DataError(f'found no wave probe in {record.label}; {mend}, or give it role = "wave"')
    if record.window:
        probes = [probe.between(*record.window) for probe in probes]
    warnings: list[Caveat] = []
    found = _settle(probes, settings.limit, warnings)
    if found.wait is None:
        message = "the level is not clearly falling, so there is no forecast; look again later"
        warnings.append(Caveat("not-settling", message))
    return Result(
        f"Tank, at the end of {record.label}",
        {"calm": found.calm, "level": found.level, "limit": found.limit, "wait": found.wait},
        [
            Headline("Tank", "calm" if found.calm else "not calm"),
            Headline("Wave height", found.level.scaled(1000), "mm", ".3g"),
            Headline("Time to wait", 0 if found.calm else found.wait, "s", ".0f"),
        ],
        figures=[_figure(found)],
        warnings=warnings,
        methods=[
            f"Level: 2√2 times the RMS elevation of the roughest probe over {BLOCK:g} s.",
            "Forecast: an exponential decay fitted since the last disturbance.",
        ],
    )


PROCEDURE = Procedure(CalmSettings, reduce)
