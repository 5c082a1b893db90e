"""One record of waves, reduced: each probe's statistics, and the reflection."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

from pydantic import Field, model_validator

from towlab.analysis.results import Caveat, DataError, Estimate, Floats
from towlab.analysis.waves import reflection as split
from towlab.analysis.waves.crossings import Crossings, crossings
from towlab.analysis.waves.dispersion import group_speed, wavenumber
from towlab.analysis.waves.regular import HarmonicFit, Oscillation, fit_harmonics
from towlab.analysis.waves.series import Window
from towlab.analysis.waves.spectrum import Spectrum, segments, spectrum
from towlab.analysis.waves.targets import NAMES, Sea, Shape, developed_period
from towlab.analysis.waves.window import active_stretch, envelope, steady_windows
from towlab.daq.fields import Duration, Frequency, Length, Number
from towlab.daq.trace import Trace
from towlab.lab.record import Record
from towlab.lab.waves import train as trains
from towlab.lab.waves.channels import (
    MOTIONS,
    Signals,
    has_readings,
    placed,
    probes_of,
    refuse_short,
    screened,
)
from towlab.lab.waves.train import Train, TrainSettings

_SHOWN = 5.0  # times the dominant frequency: as much of a spectrum as is kept
_TARGET_TOLERANCE = 0.05


class WavesSettings(TrainSettings):
    band: tuple[Frequency, Frequency] | None = Field(
        None, description="Use only these frequencies for Hm0, Tp, Te and irregular reflection."
    )
    target: Shape | None = Field(None, description="The spectrum to compare with.")
    hs: Length | None = Field(None, gt=0, description="The target's significant height.")
    tp: Duration | None = Field(None, gt=0, description="The target's peak period.")
    gamma: Number = Field(3.3, ge=1, le=20, description="The JONSWAP target's peak enhancement.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.band and not 0 <= self.band[0] < self.band[1]:
            raise ValueError("--band: give the lower frequency, then the higher")
        return self


@dataclass(frozen=True)
class Probe:
    """`oscillation` is None for irregular waves."""

    name: str
    position: float | None
    hm0: Estimate
    tp: Estimate
    te: Estimate
    waves: Crossings
    spectrum: Spectrum
    oscillation: Oscillation | None


@dataclass(frozen=True)
class Reflected:
    """`harmonics` holds the higher ones by order; `spectra` is for irregular waves."""

    main: split.Reflection
    window: Window
    harmonics: dict[int, split.Reflection]
    spectra: split.SplitSpectra | None = None


@dataclass(frozen=True)
class WaveRun:
    run: int | None
    regular: bool
    window: Window
    wavelength: float
    probes: list[Probe]
    reflection: Reflected | None
    target: Sea | None
    outline: tuple[Floats, Floats]
    warnings: list[Caveat]


def _probe(
    trace: Trace, own: Signals, train: Train, settings: WavesSettings, fit: HarmonicFit | None
) -> Probe:
    """`own` and `fit` hold this probe alone."""
    values = own.values[0]
    if not (waves := crossings(values, own.rate)) or (
        fit and not fit.channels[0].fundamental.known
    ):
        raise DataError("the record or its window is too short: it has under two whole waves")
    whole = spectrum(values, own.rate, trains.segment_samples(own, train.frequency, settings))
    found = whole.within(*settings.band) if settings.band else whole
    hm0, tp, te = found.hm0, found.tp, found.te
    if fit:  # those intervals are a random sea's, and a fit finds the period between ordinates
        amplitude = fit.channels[0].fundamental.amplitude
        hm0 = amplitude.scaled(hm0.value / amplitude.value)
        tp, te = fit.period, fit.period.scaled(fit.channels[0].energy_period_ratio)
    shown = whole.within(0, _SHOWN * train.frequency)
    return Probe(
        trace.name, trace.position, hm0, tp, te, waves, shown, fit.channels[0] if fit else None
    )


def _probes(
    traces: Sequence[Trace], part: Signals, train: Train, settings: WavesSettings,
    warnings: list[Caveat],
) -> list[Probe]:  # fmt: skip
    fit = fit_harmonics(part.values, part.rate) if train.regular else None
    probes, failures = [], []
    for i, trace in enumerate(traces):
        own = part.rows(slice(i, i + 1))
        alone = fit and replace(fit, channels=fit.channels[i : i + 1])
        try:
            probes.append(_probe(trace, own, train, settings, alone))
        except DataError as error:
            failures.append(error)
            warnings.append(Caveat("probe-left-out", f"{trace.name!r} is left out: {error}"))
    if not probes:
        raise failures[0]
    return probes


def _regular_reflection(
    part: Signals, positions: Floats, depth: float, warnings: list[Caveat]
) -> Reflected | None:
    fit = fit_harmonics(part.values, part.rate)
    waves, caveats = split.split_harmonic(fit, positions, depth)
    warnings += caveats
    if not waves:
        return None
    orders = range(2, len(fit.channels[0].harmonics) + 1)
    higher = {order: split.split_harmonic(fit, positions, depth, order)[0] for order in orders}
    harmonics = {order: split.regular_reflection(*pair) for order, pair in higher.items() if pair}
    return Reflected(split.regular_reflection(*waves), part.window, harmonics)


def _irregular_reflection(
    part: Signals, positions: Floats, depth: float, train: Train, settings: WavesSettings,
    warnings: list[Caveat],
) -> Reflected | None:  # fmt: skip
    try:
        length = trains.segment_samples(part, train.frequency, settings)
        pieces = segments(part.values, part.rate, length)
    except DataError as error:
        warnings.append(Caveat("no-reflection", f"the probes share too little: {error}"))
        return None
    band = settings.band or (0.4 * train.frequency, _SHOWN * train.frequency)
    main, spectra, caveats = split.irregular_reflection(pieces, positions, depth, band)
    warnings += caveats
    return Reflected(main, part.window, {}, spectra) if main else None


def _windows(
    signals: Signals, train: Train, echo: float | None, warnings: list[Caveat]
) -> tuple[Signals, Signals, bool]:
    """The stretches for the waves and for their reflection, and whether that has surely come.

    `echo` is the time that waves take from the first probe to the beach and back, if known.
    """
    period = 1 / train.frequency
    if train.regular:
        found = envelope(signals.values, signals.rate, train.frequency)
        steady = steady_windows(found)
        warnings += trains.unsteady(steady, "the waves")
        first, (start, stop), from_rest = steady.first, steady.last, found.starts_still
        seen = steady.first != steady.last
        # A weak reflection arrives without ending the plateau.
        late = start if seen else max(min((start + stop) / 2, stop - 5 * period), start)
    else:
        start, stop = first = active_stretch(signals.values, signals.rate, train.frequency)
        from_rest, seen, late = start > 0, False, start + (stop - start) / 5
    if not from_rest:
        return signals.part(first), signals.part((start, stop)), True
    if echo is not None:
        back = first[0] + echo * (1 if train.regular else 1.5)  # shorter waves are slower
        seen = back < stop - (3 if train.regular else 30) * period
        late = max(back, start) if seen else late
    elif not train.regular:
        seen = True
    return signals.part(first), signals.part((late, stop)), seen


def _target(record: Record, settings: WavesSettings, first: Probe) -> Sea | None:
    """What the user asked for, else what the run was planned as, else what was measured."""
    planned = str(record.details.get("spectrum", "")).lower()
    shape = settings.target or (planned if planned in NAMES else None)
    if not (shape or settings.hs or settings.tp):
        return None
    hs = settings.hs or record.details.get("height")
    tp = settings.tp or record.details.get("period")
    if hs and not tp and shape == "pierson-moskowitz":
        tp = developed_period(hs)
    size = hs or first.hm0.value, tp or first.tp.value
    return Sea(shape or "jonswap", *size, settings.gamma)


def _off_target(target: Sea, hm0: Estimate, tp: Estimate) -> list[Caveat]:
    return [
        Caveat("off-target", f"{name} is {found.value / wanted - 1:+.0%} from its target")
        for name, found, wanted in (("Hm0", hm0, target.hs), ("Tp", tp, target.tp))
        if abs(found.value / wanted - 1) > _TARGET_TOLERANCE
        and (name == "Hm0" or not found.holds(wanted))
    ]


def _read(record: Record, settings: WavesSettings, warnings: list[Caveat]) -> list[Trace]:
    traces = placed(probes_of(record, settings.probes, any_column=True), settings.positions)
    if not traces:
        raise DataError('found no wave probe; name it with --probes, or give it role = "wave"')
    refuse_short(traces)
    names = [trace.name for trace in traces]
    if not (traces := [t for t in (screened(t, warnings) for t in traces) if has_readings(t)]):
        raise DataError(f"no probe has readings that change ({', '.join(names)}); check the probes")
    # A motion sensor that froze spoils the run for its other uses: say so while it can be redone.
    for role in MOTIONS.values():
        for other in record.names:
            if other not in names and other.casefold() == role.name:
                told: list[Caveat] = []
                if has_readings(screened(record.channel(other), told)):
                    warnings += [caveat for caveat in told if caveat.code == "frozen-channel"]
    return traces


def reduce_run(record: Record, _: object) -> WaveRun:
    settings = cast(WavesSettings, record.settings)
    warnings: list[Caveat] = []
    traces = _read(record, settings, warnings)
    whole = Signals.of(traces)
    signals = whole.between(*record.window) if record.window else whole
    train = trains.find_train(signals, settings, warnings)
    depth, positions = trains.depth_of(record, settings), trains.positions_of(traces)
    part, later, returned = signals, signals, True
    if not record.window:
        echo, beach = None, record.facility.get("tank", {}).get("length")
        if beach and positions is not None and not settings.positions:
            echo = 2 * (beach - positions.min()) / group_speed(math.tau * train.frequency, depth)
        part, later, returned = _windows(signals, train, echo, warnings)
    if not train.regular:
        trains.check_length(part, warnings)
    probes = _probes(traces, part, train, settings, warnings)
    wavelength = math.tau / float(wavenumber(math.tau / probes[0].tp.value, depth))
    # Waves break at about 1/7 of their length, or 0.8 of the depth; a standing one goes higher.
    if (tallest := max(p.waves.h13.value for p in probes)) > min(wavelength / 3, 2 * depth):
        message = (
            f"no wave {wavelength:.3g} m long is {tallest:.3g} m high; check the probes' unit, "
            "and give --unit wave=UNIT"
        )
        warnings.append(Caveat("implausible-height", message))
    reflected = None
    if positions is not None:
        if train.regular:
            reflected = _regular_reflection(later, positions, depth, warnings)
        else:
            reflected = _irregular_reflection(later, positions, depth, train, settings, warnings)
        if math.isinf(depth):
            warnings.append(trains.deep_water_caveat(wavelength))
        if reflected and not returned and reflected.main.kr.value < 0.1:
            message = (
                "the waves may have ended before their reflection came back; Kr may be too low"
            )
            warnings.append(Caveat("reflection-not-seen", message))
    target = None if train.regular else _target(record, settings, probes[0])
    if target:
        height = reflected.main.incident if reflected else probes[0].hm0
        warnings += _off_target(target, height, probes[0].tp)
    return WaveRun(
        record.run.id if record.run else None, train.regular, part.window, wavelength, probes,
        reflected, target, whole.outline(0), warnings,
    )  # fmt: skip
