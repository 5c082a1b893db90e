"""The spectrum of any channel, cheap enough for the console to redraw as it records."""

import numpy as np

from towlab.analysis.results import DataError
from towlab.analysis.waves.spectrum import segment_length, spectrum
from towlab.daq.trace import Trace
from towlab.lab.figure import Figure, Series

_LONGEST_SEGMENT = 8192  # samples
_MOST_SAMPLES = 16 * _LONGEST_SEGMENT


def spectrum_figure(trace: Trace) -> Figure:
    """Density in decibels, so that mains hum shows beside the signal. Empty while too short."""
    axes = "frequency [Hz]", f"density [dB re 1 ({trace.unit or '1'})²/Hz]"
    values = trace.values[-_MOST_SAMPLES:]
    longest = min(len(values) / 4, _LONGEST_SEGMENT)
    try:
        found = spectrum(values, trace.rate, segment_length(values, 1.0, longest, cycles=1))
    except DataError:
        return Figure(f"Spectrum of {trace.name}: too few samples", *axes, [])
    if not (top := float(found.density.max())) > 0:
        return Figure(f"Spectrum of {trace.name}: the reading is constant", *axes, [])
    decibels = 10 * np.log10(np.maximum(found.density, 1e-12 * top))
    title = f"Spectrum of {trace.name}: peak at {found.frequency[np.argmax(found.density)]:.3g} Hz"
    return Figure(title, *axes, [Series(trace.name, found.frequency, decibels)])
