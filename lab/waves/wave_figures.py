"""The figures of `waves`."""

from collections.abc import Sequence

import numpy as np

from towlab.analysis.waves.targets import NAMES
from towlab.lab.figure import Figure, Series, Span
from towlab.lab.waves.wave_run import WaveRun

_AXES = "frequency [Hz]", "density [cm²/Hz]"
_CM2 = 1e4


def _titled(title: str, run: WaveRun) -> str:
    return f"{title}, run {run.run}" if run.run else title


def _target(run: WaveRun) -> list[Series]:
    if not (sea := run.target):
        return []
    frequency = np.linspace(0.3, 3.5, 300) / sea.tp
    return [
        Series(f"{NAMES[sea.shape]} target", frequency, _CM2 * sea.density(frequency), "dashed")
    ]


def _spectra(run: WaveRun) -> Figure:
    series: list[Series] = []
    for probe in run.probes:
        found = probe.spectrum.within(0, 3.5 / run.probes[0].tp.value)
        low = high = None
        if not (series or run.regular):  # one band shows the width of them all
            low, high = (_CM2 * limit for limit in found.band)
        label = probe.name if low is None else f"{probe.name}, with 95 % band"
        series.append(Series(label, found.frequency, _CM2 * found.density, low=low, high=high))
    return Figure(_titled("Wave spectrum", run), *_AXES, series + _target(run))


def _record(run: WaveRun) -> Figure:
    spans = [Span("analysed", *run.window)]
    if run.reflection and run.reflection.window[0] >= run.window[1]:
        spans.append(Span("reflection", *run.reflection.window))
    time, elevation = run.outline
    series = [Series(run.probes[0].name, time, 1000 * elevation)]
    return Figure(_titled("Wave record", run), "time [s]", "elevation [mm]", series, spans)


def run_figures(run: WaveRun) -> list[Figure]:
    figures = [_record(run), _spectra(run)] if run.regular else [_spectra(run), _record(run)]
    if run.reflection and (split := run.reflection.spectra):
        series = [
            Series("incident", split.frequency, _CM2 * split.incident),
            Series("reflected", split.frequency, _CM2 * split.reflected),
        ]
        title = _titled("Incident and reflected spectra", run)
        figures.append(Figure(title, *_AXES, series + _target(run)))
    return figures


def reflection_figures(runs: Sequence[WaveRun]) -> list[Figure]:
    series = []
    for label, regular in (("regular", True), ("irregular, at Tp", False)):
        rows = [
            (run.probes[0].tp.value, kr.value, kr.low, kr.high)
            for run in runs
            if run.regular == regular and (kr := run.reflection and run.reflection.main.kr)
        ]
        if rows:
            period, value, low, high = np.array(rows).T
            series.append(Series(label, period, value, "points", low, high))
    if not series or len(runs) < 2:
        return []
    top = 1.3 * max(run.reflection.main.kr.value for run in runs if run.reflection)
    return [Figure("Reflection", "period [s]", "Kr", series, y_range=(0, top))]
