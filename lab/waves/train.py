"""What `waves` and `motions` share: their settings, and finding the train of waves in a record."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.waves.crossings import individual_waves
from towlab.analysis.waves.dispersion import DEEP
from towlab.analysis.waves.series import Window, detrended, dominant_frequency, noise_level
from towlab.analysis.waves.spectrum import segment_length
from towlab.analysis.waves.window import TOLERANCES, Steady, is_regular
from towlab.daq.fields import Duration, Length, Several
from towlab.daq.trace import Trace
from towlab.lab.record import Record
from towlab.lab.settings import Settings
from towlab.lab.waves.channels import Signals

FEWEST_IRREGULAR = 8  # waves
ADVISED_IRREGULAR = 100
_FEWEST_PER_WAVE = 10  # samples


class TrainSettings(Settings):
    probes: Several[str] = Field((), description="The columns or channels that are wave probes.")
    positions: Several[Length] = Field(
        (), description="Each probe's position, rising in the direction that the waves travel."
    )
    depth: Length | None = Field(None, gt=0, description="The water's depth.")
    sea: Literal["regular", "irregular"] | None = Field(
        None, description="The kind of waves, if it is not to be told from the record."
    )
    segment: Duration | None = Field(
        None, gt=0, description="The length of a spectrum's segments; longer resolves finer."
    )


@dataclass(frozen=True)
class Train:
    """`frequency` is the dominant one, in Hz."""

    regular: bool
    frequency: float


def remembered(settings: Settings) -> tuple[tuple[str, object], ...]:
    """The settings on which one run's reduction depends, as a key for `Record.reduced`."""
    return tuple((key, value) for key, value in settings if key not in Settings.model_fields)


def depth_of(record: Record, settings: TrainSettings) -> float:
    return float(settings.depth or record.facility.get("tank", {}).get("depth") or DEEP)


def deep_water_caveat(wavelength: float) -> Caveat:
    message = (
        f"no depth was given, so deep water is assumed, which takes {wavelength / 2:.2g} m or "
        "more; give --depth"
    )
    return Caveat("depth-assumed", message)


def positions_of(probes: Sequence[Trace]) -> Floats | None:
    """None unless there are several probes, each with a position."""
    if len(probes) < 2 or any(probe.position is None for probe in probes):
        return None
    return np.array([probe.position for probe in probes], np.float64)


def segment_samples(
    signals: Signals, frequency: float, settings: TrainSettings, cycles: float = 24
) -> int:
    if settings.segment:
        return round(settings.segment * signals.rate)
    return segment_length(signals.values, signals.rate, 1 / frequency, cycles)


def find_train(signals: Signals, settings: TrainSettings, warnings: list[Caveat]) -> Train:
    rows = [detrended(row) for row in signals.values if np.isfinite(row).sum() > 3]
    rows = [row for row in rows if np.nanstd(row) > 1.3 * noise_level(row)]
    if not rows:
        raise DataError("found no waves, only noise; check the probes, the window and the rate")
    # The median, since one probe may stand in a node, or drift.
    frequency = sorted(dominant_frequency(row, signals.rate) for row in rows)[len(rows) // 2]
    if (samples := signals.rate / frequency) < _FEWEST_PER_WAVE:
        message = (
            f"a wave has only {samples:.1f} samples, so wave-by-wave heights are low by about "
            f"{(math.pi / samples) ** 2 / 6:.0%}; sample faster"
        )
        warnings.append(Caveat("coarse-sampling", message))
    if settings.sea:
        return Train(settings.sea == "regular", frequency)
    return Train(is_regular(np.array(rows), signals.rate, frequency), frequency)


def check_length(signals: Signals, warnings: list[Caveat]) -> None:
    """Irregular waves must be many."""
    count = max(len(individual_waves(row, signals.rate)[0]) for row in signals.values)
    if count < FEWEST_IRREGULAR:
        raise DataError(
            f"the record or its window is too short: {count} whole waves, where irregular ones "
            f"take {FEWEST_IRREGULAR} and regular ones 2; record for longer"
        )
    if count < ADVISED_IRREGULAR:
        message = f"only {count} irregular waves; record {ADVISED_IRREGULAR} or more"
        warnings.append(Caveat("short-record", message))


def unsteady(steady: Steady, what: str) -> list[Caveat]:
    if steady.tolerance == TOLERANCES[0]:
        return []
    if steady.tolerance:
        message = f"{what} are steady only within ±{steady.tolerance:.0%}, so the window matters"
        return [Caveat("unsteady", message)]
    message = f"{what} never settle, so the result depends on the window; choose one with --window"
    return [Caveat("no-steady-window", message)]


def shown(window: Window) -> str:
    return f"{window[0]:.1f} to {window[1]:.1f}"
