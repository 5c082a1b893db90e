"""The pulsating source under a free surface in deep water, integrated over straight panels.

With time as exp(iωt), K = ω²/g, a field point p and a source q (each z + iy), and v = p + q̄,
    G = ln|p - q| - ln|v| - 2 Re F(Kv) + 2πi Re exp(Kv),
where F(Kv) is the principal value of ∫ exp(kv) / (k - K) dk over k > 0. As F' = F - 1/Z, every
integral along a panel is a difference between its ends (Frank's close-fit method).
"""

import numpy as np

from towlab.analysis.results import Floats
from towlab.analysis.waves.series import Complexes
from towlab.analysis.waves.strip.section import Section

_SERIES_REACH = 16.0  # of |Z|; the power series loses exp|Z| of its precision
_ASYMPTOTIC_TERMS = 14


def wave_terms(k: Floats, v: Complexes) -> tuple[Complexes, Complexes]:
    """F(Kv) and exp(Kv), for each K (the first axis) and each v, whose real part is not positive.

    F(Z) = Σ Hₙ Zⁿ/n! - exp(Z) (γ + ln(-Z)), with Hₙ the harmonic numbers. For all frequencies at
    once the sum is one matrix product, many times quicker than SciPy's exponential integral.
    """
    size, flat = float(np.abs(v).max()), v.ravel()
    reach = np.minimum(k * size, 1e4)  # keeps the powers finite; such a Z is not summed
    n = np.arange(1, 14 + int(3.2 * min(reach.max(), _SERIES_REACH)))
    factors = np.cumprod(reach[:, None] / n, axis=1) * np.cumsum(1 / n)
    powers = np.cumprod(np.broadcast_to(flat / size, (len(n), len(flat))), axis=0)
    z = k[:, None] * flat
    wave = np.exp(z)
    f = factors @ powers - wave * (np.euler_gamma + np.log(k)[:, None] + np.log(-flat))
    if (far := k[:, None] * np.abs(flat) > _SERIES_REACH).any():
        series = np.ones_like(z[far])
        for order in range(_ASYMPTOTIC_TERMS, 0, -1):
            series = 1 - order * series / z[far]
        f[far] = series / z[far] + 1j * np.pi * np.sign(z[far].imag) * wave[far]
    return f.reshape(len(k), *v.shape), wave.reshape(len(k), *v.shape)


def influence(section: Section, points: Complexes, k: Floats) -> tuple[Complexes, Complexes]:
    """∫ G ds and ∫ ∂G/∂n ds over each panel and its mirror image, by K, point and panel.

    The normal points into the water. At a panel's own middle the second is a principal value.
    """
    nodes, place = np.unique(np.r_[section.starts, section.ends], return_inverse=True)
    first, last = np.split(place, 2)
    tangent = (section.ends - section.starts) / np.abs(section.ends - section.starts)
    both = np.stack([points, points.conj()])[..., None]

    def change(values: Complexes) -> Complexes:
        return values[..., last] - values[..., first]

    a, b = both - section.starts, both - section.ends
    angle = np.where(np.abs(a + b) < 1e-9 * np.abs(a), 0, np.angle(b / a))
    ua, ub = -a / tangent, -b / tangent  # along the panel, and off it
    direct = ub.real * (np.log(np.abs(b)) - 1) - ua.real * (np.log(np.abs(a)) - 1) - ua.imag * angle

    v = both + nodes.conj()
    log = np.log(-v)
    source = (direct - (change(v * (log - 1)) * tangent).real).sum(axis=0)
    dipole = (-angle - change(log).imag).sum(axis=0)
    f, wave = (change(each.sum(axis=1)) for each in wave_terms(k, v))
    along = tangent / k[:, None, None]
    return (
        source
        - 2 * ((f + change(log).sum(axis=0)) * along).real
        + 2j * np.pi * (wave * along).real,
        dipole - 2 * f.imag + 2j * np.pi * wave.imag,
    )
