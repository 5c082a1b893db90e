"""The coupled equations of heave and pitch in regular head waves, in deep water.

A strip of added mass a and damping b moves with the velocity V relative to the water. With
D = iω - U ∂/∂x, the force on it is
    -D(aV) - bV         in the ordinary theory (Gerritsma and Beukelman, Int. Shipb. Prog. 14, 1967)
    -D((a - ib/ω) V)    after Salvesen, Tuck and Faltinsen (Trans. SNAME 78, 1970).
The two are the same at rest. Everything is per unit density and wave amplitude.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from towlab.analysis.results import GRAVITY, Floats
from towlab.analysis.waves.dispersion import encounter_omega, wave_omega
from towlab.analysis.waves.series import Complexes
from towlab.analysis.waves.strip.close_fit import section_flows
from towlab.analysis.waves.strip.hull import Hull

Theory = Literal["ordinary", "stf"]
_AT_ONCE = 64  # conditions, which bounds the memory


@dataclass(frozen=True)
class Motions:
    """At each condition. Phases lead the crest at the centre of gravity, with time as exp(iωt).

    `heave` is upwards, per wave amplitude; `pitch` is bow down, per wave slope. The matrices are
    in the order heave, pitch.
    """

    heave: Complexes
    pitch: Complexes
    added_mass: Floats
    damping: Floats


class Strips:
    """The flow about every strip of a hull, for pairs of speed and wavelength."""

    def __init__(self, hull: Hull, speeds: Floats, wavelengths: Floats) -> None:
        self._hull, self._speed, self._k = hull, speeds, 2 * np.pi / wavelengths
        self.encounter: Floats = encounter_omega(wave_omega(self._k), speeds)
        parts = [slice(at, at + _AT_ONCE) for at in range(0, len(speeds), _AT_ONCE)]
        self._mass, self._orbital_mass, self._pressure = np.hstack(list(map(self._flows, parts)))

    def _flows(self, part: slice) -> Complexes:
        k_met = self.encounter[part] ** 2 / GRAVITY
        flows = [section_flows(each, k_met, self._k[part]) for each in self._hull.sections]
        values = np.array([[f.heave.mass, f.orbital.mass, f.pressure] for f in flows])
        return self._hull.at_strips(np.moveaxis(values, 0, -1))

    def motions(self, gyradius: float, theory: Theory) -> Motions:
        """The hull floats level, so its centre of gravity is above that of buoyancy."""
        hull, step = self._hull, self._hull.step
        omega, speed, k = (each[:, None, None] for each in (self.encounter, self._speed, self._k))
        x = hull.x - hull.hydrostatics.lcb
        shapes, slopes = np.array([np.ones_like(x), -x]), np.array([[0.0], [-1.0]])
        wave = np.exp(1j * k * x)
        # A row each for unit heave, unit pitch, and the hull held still in the wave.
        velocity = np.hstack([1j * omega * shapes - speed * slopes, -1j * wave_omega(k) * wave])
        mass = np.stack([self._mass, self._mass, self._orbital_mass], axis=1)
        carried = mass if theory == "stf" else mass.real
        # The term in U, summed by parts. The water leaves a transom with its momentum.
        convected = step * slopes * np.ones_like(x)
        convected[:, 0] += shapes[:, 0] * bool(hull.sections[0].area)
        loads = -1j * omega * step * shapes @ (mass * velocity).swapaxes(1, 2)
        loads -= speed * convected @ (carried * velocity).swapaxes(1, 2)

        force = loads[..., 2] + GRAVITY * step * (self._pressure * wave[:, 0]) @ shapes.T
        radiation = -loads[..., :2]
        inertia = hull.hydrostatics.volume * np.diag([1, gyradius**2])
        stiffness = GRAVITY * step * (shapes * hull.at_strips(hull.beams)) @ shapes.T
        system = stiffness - omega**2 * inertia + radiation
        heave, pitch = np.linalg.solve(system, force[..., None])[..., 0].T
        added_mass, damping = -radiation.real / omega**2, radiation.imag / omega
        return Motions(heave, pitch / self._k, added_mass, damping)
