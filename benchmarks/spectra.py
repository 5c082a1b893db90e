"""Wave spectra beside MHKiT

The same simulated JONSWAP records, of 30 minutes at 50 Hz and 3 hours at 100 Hz, go through towlab
and through `mhkit.wave.resource`, in segments of the length that towlab chooses. Each gives the
spectrum, Hm0, Tp and Te; towlab's time includes choosing the segments and the three intervals.
Times are the quickest of seven, on arrays already in memory and with imports done. The last figure
is from the whole `waves` procedure, which reads a file and also screens it for faults.
"""

import math

import numpy as np

from benchmarks import Measurement
from benchmarks._tools import scratch, timed
from towlab.analysis.results import Floats
from towlab.analysis.waves.series import dominant_frequency
from towlab.analysis.waves.spectrum import segment_length, spectrum
from towlab.lab.catalogue import procedure
from towlab.sim.worlds import sea

HS, TP = 0.12, 1.6


def _record(seconds: float, rate: float) -> Floats:
    count, rng = round(seconds * rate), np.random.default_rng(6)
    omega = math.tau * np.fft.rfftfreq(count, 1 / rate).astype(float)
    parts = sea.components(sea.variance_shape(omega, TP, "jonswap"), HS, rng)
    return np.fft.irfft(parts) * count / 2 + rng.normal(0, 2e-4, count)


def _ours(values: Floats, rate: float, period: float) -> list[float]:
    found = spectrum(values, rate, segment_length(values, rate, period))
    return [found.hm0.value, found.tp.value, found.te.value]


def _difference(name: str, ours: list[float], theirs: list[float]) -> Measurement:
    worst = float(np.abs(np.array(ours) / theirs - 1).max())
    return Measurement(f"{name}: Hm0, Tp, Te differ by", f"{worst:.4%}", "1 %", worst <= 0.01)


def _compare(name: str, seconds: float, rate: float, whole: bool) -> list[Measurement]:
    import pandas as pd
    from mhkit.wave import resource

    values = _record(seconds, rate)
    series = pd.Series(values, np.arange(len(values)) / rate)
    period = 1 / dominant_frequency(values, rate)
    length = segment_length(values, rate, period)

    def theirs() -> list[float]:
        found = resource.elevation_spectrum(series, rate, length)
        figures = resource.significant_wave_height, resource.peak_period, resource.energy_period
        return [np.asarray(figure(found)).item() for figure in figures]

    own, peer = timed(lambda: _ours(values, rate, period), 7), timed(theirs, 7)
    speed = f"{1000 * own:.1f} ms against {1000 * peer:.1f} ms"
    found = [
        _difference(name, _ours(values, rate, period), theirs()),
        Measurement(f"{name}: time", speed, "no slower", own <= peer),
    ]
    if whole:
        with scratch() as folder:
            np.savetxt(folder / "sea.csv", values, "%.7f", header="eta", comments="")
            probe = procedure("waves").run(folder / "sea.csv", rate=rate).data["probes"][0]
        figures = [probe[key] for key in ("hm0", "tp", "te")]
        found.append(_difference(f"{name}, by the procedure", figures, theirs()))
    return found


def measure() -> list[Measurement]:
    return [*_compare("3 h", 10_800, 100.0, False), *_compare("30 min", 1800, 50.0, True)]
