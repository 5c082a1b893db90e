"""`waves`: heights, periods, spectra and reflection."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

from towlab.analysis.results import Estimate
from towlab.analysis.waves.reflection import Reflection
from towlab.analysis.waves.targets import NAMES
from towlab.lab.procedure import Procedure
from towlab.lab.result import Cell, Column, Headline, Result, Table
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


def _mm(name: str) -> Column:
    return Column(name, "mm", ".1f")


def _table(title: str, columns: list[Column], rows: list[list[Cell]]) -> list[Table]:
    """Each row starts with its run, which a file has not."""
    if not rows:
        return []
    first = 0 if rows[0][0] else 1
    return [Table(title, [Column("run"), *columns][first:], [row[first:] for row in rows])]


def _tables(runs: Sequence[WaveRun]) -> list[Table]:
    statistics: list[list[Cell]] = []
    regular: list[list[Cell]] = []
    reflection: list[list[Cell]] = []
    for run in runs:
        for p in run.probes:
            heights = p.hm0.scaled(1000), 1000 * p.waves.h13.value, 1000 * p.waves.hmax
            periods = p.tp.value, p.te.value, p.waves.tz.value
            statistics.append([run.run, p.name, *heights, *periods, p.waves.count])
            if data := _regular_data(p, run):
                higher = [
                    100 * h["amplitude"].value / data["amplitude"].value for h in data["harmonics"]
                ]
                regular.append([
                    run.run, p.name, data["height"].scaled(1000), p.tp.value,
                    math.degrees(data["phase_from_first"].value), *[*higher, None, None][:2],
                    shown(run.window),
                ])  # fmt: skip
        if found := run.reflection:
            parts = {"fundamental" if run.regular else "Hm0": found.main}
            parts |= {
                f"harmonic {order}": each
                for order, each in found.harmonics.items()
                if each.incident.value > 0.02 * found.main.incident.value
            }
            reflection += [
                [
                    run.run,
                    name,
                    r.incident.scaled(1000),
                    r.reflected.scaled(1000),
                    r.kr,
                    shown(found.window),
                ]
                for name, r in parts.items()
            ]
    probe, window = Column("probe"), Column("window", "s")
    seconds = [Column(name, "s", ".3f") for name in ("Tp", "Te", "Tz")]
    return [
        *_table("Waves", [probe, *map(_mm, ("Hm0", "H1/3", "Hmax")), *seconds, Column("waves")], statistics),
        *_table(
            "Regular waves",
            [probe, Column("height", "mm", ".2f"), Column("period", "s", ".4f"),
             Column("phase", "deg", ".1f"), Column("2nd", "%", ".1f"), Column("3rd", "%", ".1f"), window],
            regular,
        ),
        *_table(
            "Incident and reflected heights",
            [Column("of"), _mm("incident"), _mm("reflected"), Column("Kr", "", ".3f"), window],
            reflection,
        ),
    ]  # fmt: skip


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
        lines.append(Headline("Kr", run.reflection.main.kr, spec=".3f"))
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
