"""`waves`: heights, periods, spectra and reflection."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import Any

from towlab.analysis.results import Estimate
from towlab.analysis.waves.reflection import Reflection
from towlab.analysis.waves.targets import NAMES
from towlab.lab.procedure import Procedure
from towlab.lab.result import Cell, Column, Headline, Result, Table, filled_table
from towlab.lab.source import Source
from towlab.lab.waves.runs import by_run, reduce_runs
from towlab.lab.waves.train import remembered, shown
from towlab.lab.waves.wave_figures import reflection_figures, run_figures
from towlab.lab.waves.wave_run import Probe, WaveRun, WavesSettings, reduce_run


def _plain(**estimates: Estimate) -> dict[str, Any]:
    return {**{key: found.value for key, found in estimates.items()}, "intervals": estimates}


def _regular_data(probe: Probe, run: WaveRun) -> dict[str, Any] | None:
    if not (probe.oscillation and (first := run.probes[0].oscillation)):
        return None
    wave = probe.oscillation.fundamental
    at_start = wave.value * cmath.exp(-1j * math.tau * run.window[0] / probe.tp.value)
    return {
        "amplitude": wave.amplitude,
        "height": wave.amplitude.scaled(2),
        "period": probe.tp,
        "phase": cmath.phase(at_start),
        "phase_from_first": wave.over(first.fundamental).phase,
        "harmonics": [
            {"order": order, "amplitude": harmonic.amplitude}
            for order, harmonic in enumerate(probe.oscillation.harmonics[1:], 2)
        ],
    }


def _probe_data(probe: Probe, run: WaveRun) -> dict[str, Any]:
    waves, found = probe.waves, probe.spectrum
    low, high = (None, None) if run.regular else found.band
    return {
        "name": probe.name,
        "position": probe.position,
        **_plain(hm0=probe.hm0, tp=probe.tp, te=probe.te, h13=waves.h13, tz=waves.tz),
        "hmean": waves.hmean,
        "hmax": waves.hmax,
        "waves": waves.count,
        "regular": _regular_data(probe, run),
        "spectrum": dict(frequency=found.frequency, density=found.density, low=low, high=high),  # noqa: C408
    }


def _reflection_data(run: WaveRun) -> dict[str, Any]:
    def numbers(found: Reflection) -> dict[str, Any]:
        return _plain(kr=found.kr, incident=found.incident, reflected=found.reflected)

    if not (found := run.reflection):
        unknown = dict.fromkeys(["kr", "incident", "reflected", "intervals", "window"])
        return {**unknown, "harmonics": []}
    harmonics = [{"order": order, **numbers(each)} for order, each in found.harmonics.items()]
    return {**numbers(found.main), "window": found.window, "harmonics": harmonics}


def _run_data(run: WaveRun) -> dict[str, Any]:
    return {
        "run": run.run,
        "sea": "regular" if run.regular else "irregular",
        "window": run.window,
        "wavelength": run.wavelength,
        "probes": [_probe_data(probe, run) for probe in run.probes],
        "reflection": _reflection_data(run),
        "target": run.target,
    }


def _statistics(run: WaveRun) -> Iterator[list[Cell]]:
    for probe in run.probes:
        waves = probe.waves
        heights = probe.hm0.scaled(1000), 1000 * waves.h13.value, 1000 * waves.hmax
        yield [probe.name, *heights, probe.tp.value, probe.te.value, waves.tz.value, waves.count]


def _regular(run: WaveRun) -> Iterator[list[Cell]]:
    for probe in run.probes:
        if data := _regular_data(probe, run):
            higher = [h["amplitude"].value / data["amplitude"].value for h in data["harmonics"]]
            shares = [*(100 * share for share in higher), None, None][:2]
            phase = round(math.degrees(data["phase_from_first"].value), 1) + 0.0  # never -0.0
            height = data["height"].scaled(1000)
            yield [probe.name, height, probe.tp.value, phase, *shares, shown(run.window)]


def _reflection(run: WaveRun) -> Iterator[list[Cell]]:
    if not (found := run.reflection):
        return
    parts = {"fundamental" if run.regular else "Hm0": found.main}
    parts |= {f"harmonic {order}": each for order, each in found.harmonics.items()}
    for name, part in parts.items():
        if part.incident.value >= 0.02 * found.main.incident.value:
            heights = part.incident.scaled(1000), part.reflected.scaled(1000)
            yield [name, *heights, part.kr, shown(found.window)]


def _columns(unit: str, spec: str, *names: str) -> list[Column]:
    return [Column(name, unit, spec) for name in names]


_PROBE, _WINDOW = Column("probe"), Column("window", "s")
_TABLES = (
    ("Waves", _statistics,
     [_PROBE, *_columns("mm", ".1f", "Hm0", "H1/3", "Hmax"),
      *_columns("s", ".3f", "Tp", "Te", "Tz"), Column("waves")]),
    ("Regular waves: the fundamental, and the harmonics' share of it", _regular,
     [_PROBE, Column("height", "mm", ".2f"), Column("period", "s", ".4f"),
      Column("phase", "deg", ".1f"), *_columns("%", ".1f", "2nd", "3rd"), _WINDOW]),
    ("Incident and reflected heights", _reflection,
     [Column("of"), *_columns("mm", ".2f", "incident", "reflected"), Column("Kr", "", ".4f"),
      _WINDOW]),
)  # fmt: skip


def _tables(runs: Sequence[WaveRun]) -> list[Table]:
    return [
        filled_table(title, [Column("run"), *columns], rows)
        for title, rows_of, columns in _TABLES
        if (rows := [[run.run, *row] for run in runs for row in rows_of(run)])
    ]


def _headlines(run: WaveRun) -> list[Headline]:
    probe = run.probes[0]
    where = f"{probe.name}, run {run.run}" if run.run else probe.name
    if probe.oscillation:
        height = probe.oscillation.fundamental.amplitude.scaled(2000)
        lines = [
            Headline(f"Fundamental height ({where})", height, "mm"),
            Headline("Period", probe.tp, "s", ".5g"),
        ]
    else:
        lines = [
            Headline(f"Hm0 ({where})", probe.hm0.scaled(1000), "mm"),
            Headline("Tp", probe.tp, "s", ".3g"),
            Headline("H1/3", probe.waves.h13.scaled(1000), "mm"),
            Headline("Tz", probe.waves.tz, "s", ".3g"),
        ]
    if sea := run.target:
        wanted = f"{NAMES[sea.shape]}, Hs {1000 * sea.hs:.4g} mm, Tp {sea.tp:.3g} s"
        lines.append(Headline("Target", wanted))
    if run.reflection:
        lines.append(Headline("Kr", run.reflection.main.kr, spec=".3g"))
    return lines


def _methods(runs: Sequence[WaveRun]) -> list[str]:
    methods = [
        "Spectra by Welch's method with Hann segments; Hm0 = 4√m0 and Te = m-1/m0, per Hz.",
        "H1/3, Hmax and Tz from upward crossings of the detrended record.",
    ]
    if any(run.regular for run in runs):
        methods.append(
            "Regular waves: three harmonics fitted over the first steady stretch, with intervals "
            "from the scatter between its blocks. Hm0 is √2 times a regular wave's height."
        )
    if any(run.reflection for run in runs):
        methods.append(
            "Reflection by linear theory at the given depth: Goda-Suzuki for two probes, "
            "Mansard-Funke least squares for more."
        )
    return methods


def reduce(source: Source, settings: WavesSettings) -> Result:
    """Wave heights, periods and spectra at each probe, and the reflection from two or more.

    The headlines, and the keys beside `runs`, are those of the last run.
    """
    runs, warnings = reduce_runs(source, ["waves"], reduce_run, remembered(settings))
    last = runs[-1]
    notes = []
    if len(last.probes) > 1 and any(probe.position is None for probe in last.probes):
        notes.append("for the reflection, give the probes' --positions and the --depth")
    if last.regular and (settings.target or settings.hs or settings.tp):
        notes.append("the waves are regular, so no target spectrum is shown")
    every = [_run_data(run) for run in runs]
    return Result(
        "Waves",
        {**every[-1], "runs": every if source.campaign else []},
        _headlines(last),
        _tables(runs),
        run_figures(last) + reflection_figures(runs),
        by_run(warnings),
        _methods(runs),
        notes,
        {run.run: run.window for run in runs if run.run},
    )


PROCEDURE = Procedure(WavesSettings, reduce)
