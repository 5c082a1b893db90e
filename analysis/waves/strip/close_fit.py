"""The flow about one section: heaving in calm water, and held still in a head wave."""

from dataclasses import dataclass

import numpy as np

from towlab.analysis.results import Floats
from towlab.analysis.waves.series import Complexes
from towlab.analysis.waves.strip.green import influence
from towlab.analysis.waves.strip.section import Section

LID_POINTS = 5


@dataclass(frozen=True)
class Flow:
    """Per unit density, length and upward velocity, at each frequency.

    `mass` is a - ib/ω, of the added mass a and the damping b. Far off, the potential is
    i `source` exp(Kz - iK|y|), so the radiated wave is K |`source`| times the heave.
    """

    mass: Complexes
    source: Complexes


@dataclass(frozen=True)
class SectionFlows:
    """In `orbital` the velocity dies away with depth, as the incident wave's does.

    `pressure` is the Froude-Krylov force per ρg and wave elevation: the beam, in long waves.
    """

    heave: Flow
    orbital: Flow
    pressure: Floats


def section_flows(section: Section, k_met: Floats, k_wave: Floats) -> SectionFlows:
    """For pairs of ω_e²/g and the incident wave's number.

    Green's identity, πφ + ∫ φ ∂G/∂n = ∫ G ∂φ/∂n, holds at each panel's middle. Alone it is
    singular at the irregular frequencies, where water inside the section could slosh. On a lid
    across the inside waterline the same integrals must cancel, and that rules the sloshing out.
    """
    count = len(section.starts)
    if not count:
        none = np.zeros(len(k_met), np.complex128)
        return SectionFlows(Flow(none, none), Flow(none, none), none.real)
    lid = 0.4j * section.beam * np.linspace(0, 1, LID_POINTS if section.beam else 0)
    source, dipole = influence(section, np.r_[section.middles, lid], k_met)
    dipole[:, range(count), range(count)] += np.pi

    steps = section.ends - section.starts
    rise = k_wave[:, None] * steps.real
    mean = np.divide(-np.expm1(-rise), rise, out=np.ones_like(rise), where=rise > 1e-12)
    decay = np.exp(k_wave[:, None] * section.ends.real) * mean  # of exp(kz), over each panel
    velocity = np.stack([np.ones_like(decay), decay], -1) * (-steps.imag / np.abs(steps))[:, None]
    adjoint = dipole.conj().swapaxes(1, 2)
    potential = np.linalg.solve(adjoint @ dipole, adjoint @ (source @ velocity))

    # The same identity far off, where G is a multiple of the standing wave Re exp(Kq).
    wave = np.exp(k_met[:, None] * section.ends) - np.exp(k_met[:, None] * section.starts)
    standing = (wave * np.abs(steps) / steps).real / k_met[:, None]
    far = 2 * (velocity * standing[..., None] + potential * wave.imag[..., None]).sum(axis=1)
    mass = section.widths @ potential
    heave, orbital = (Flow(mass[:, i], far[:, i]) for i in range(2))
    return SectionFlows(heave, orbital, decay @ section.widths)
