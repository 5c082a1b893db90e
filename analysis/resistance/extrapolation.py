"""From a model's C_T to the ship's.

Every method takes a viscous part off the model's C_T, holds what is left at equal Froude number,
and adds the ship's own viscous part and allowances. They differ in the viscous part.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from towlab.analysis.resistance.friction import Line, friction
from towlab.analysis.results import GRAVITY, Floats
from towlab.analysis.uncertain import Uncertain

HULL_ROUGHNESS = 150e-6  # m, a new hull's, where nothing was measured


@dataclass(frozen=True)
class Flow:
    """A model or a ship at each of some speeds. `area` is 1, with the wetted surface's error."""

    speed: Floats
    length: Floats
    wetted_surface: Floats
    density: Floats
    viscosity: Floats
    area: Uncertain | float = 1.0

    @property
    def fn(self) -> Floats:
        return self.speed / np.sqrt(GRAVITY * self.length)

    @property
    def rn(self) -> Floats:
        return self.speed * self.length / self.viscosity

    @property
    def unit_force(self) -> Floats:
        """½·ρ·S·V², the force whose coefficient is 1."""
        return 0.5 * self.density * self.wetted_surface * self.speed**2

    def force(self, coefficient: Uncertain) -> Uncertain:
        return coefficient * self.unit_force * self.area

    def scaled(self, scale: Floats | float, density: float, viscosity: float) -> "Flow":
        """The similar hull at the same Froude number."""
        return Flow(
            self.speed * np.sqrt(scale),
            self.length * scale,
            self.wetted_surface * scale**2,
            np.full(len(self.speed), density),
            np.full(len(self.speed), viscosity),
            self.area,
        )

    def at(self, speed: Floats, row: int = 0) -> "Flow":
        """One row's hull and water at other speeds."""
        fixed = (self.length, self.wetted_surface, self.density, self.viscosity)
        length, surface, density, viscosity = (np.full(len(speed), each[row]) for each in fixed)
        area = self.area[row] if isinstance(self.area, Uncertain) else self.area
        return Flow(speed, length, surface, density, viscosity, area)


Viscous: TypeAlias = Callable[[Flow], Uncertain]


def on_line(line: Line, one_plus_k: Uncertain | float = 1.0) -> Viscous:
    """(1+k)·C_F: Hughes's method and ITTC-78, or with k = 0 that of ITTC-57."""
    return lambda flow: Uncertain.of(one_plus_k) * friction(flow.rn, line)


def telfer(slope: Uncertain) -> Viscous:
    """At one Fn, C_T is straight in Rn^(−1/3). What remains is C_T at infinite Rn."""
    return lambda flow: slope * flow.rn ** (-1 / 3)


def townsin_roughness(ship: Flow, height: float) -> Floats:
    """ΔC_F of the present ITTC 7.5-02-03-01.4."""
    allowance: Floats = 0.044 * ((height / ship.length) ** (1 / 3) - 10 * ship.rn ** (-1 / 3))
    return allowance + 0.000125


def bowden_roughness(ship: Flow, height: float) -> Floats:
    """ΔC_F of 1978, which holds the correlation allowance too."""
    allowance: Floats = (105 * (height / ship.length) ** (1 / 3) - 0.64) * 1e-3
    return allowance


def ittc_correlation(ship: Flow) -> Floats:
    """C_A of the present ITTC 7.5-02-03-01.4."""
    allowance: Floats = (5.68 - 0.6 * np.log10(ship.rn)) * 1e-3
    return allowance


@dataclass(frozen=True)
class Allowances:
    """What the ship has and its model has not. Areas are the ship's.

    `edition` chooses the formulae. With `ca` None, C_A is the present ITTC formula's.
    """

    edition: Literal["present", "1978"] = "present"
    roughness: float | None = None
    ca: float | None = 0.0
    frontal_area: float = 0.0
    air_drag: float = 0.8
    air_density: float = 1.225
    bilge_keels: float = 0.0

    def for_roughness(self, ship: Flow) -> Floats:
        if not self.roughness:
            return np.zeros(len(ship.speed))
        formula = bowden_roughness if self.edition == "1978" else townsin_roughness
        return formula(ship, self.roughness)

    def for_correlation(self, ship: Flow) -> Floats:
        return ittc_correlation(ship) if self.ca is None else np.full(len(ship.speed), self.ca)

    def for_air(self, ship: Flow) -> Floats:
        drag = 0.001 if self.edition == "1978" else self.air_drag * self.air_density / ship.density
        return drag * self.frontal_area / ship.wetted_surface


@dataclass(frozen=True)
class Prediction:
    """The ship's C_T, term by term."""

    ship: Flow
    residual: Uncertain
    viscous: Uncertain
    roughness: Floats
    correlation: Floats
    air: Floats
    bilge_keels: Uncertain

    @property
    def ct(self) -> Uncertain:
        allowances = self.roughness + self.correlation + self.air
        return self.residual + self.viscous + self.bilge_keels + allowances

    @property
    def resistance(self) -> Uncertain:
        return self.ship.force(self.ct)

    @property
    def effective_power(self) -> Uncertain:
        return self.resistance * self.ship.speed


@dataclass(frozen=True)
class Extrapolator:
    """One method with all its constants. Only Froude's has two laws of friction."""

    model_viscous: Viscous
    ship_viscous: Viscous
    allowances: Allowances = Allowances()

    def residual(self, model: Flow, ct: Uncertain) -> Uncertain:
        return ct - self.model_viscous(model)

    def predict(self, ship: Flow, residual: Uncertain) -> Prediction:
        allow, viscous = self.allowances, self.ship_viscous(ship)
        rough, correlation = allow.for_roughness(ship), allow.for_correlation(ship)
        keels = (viscous + rough + correlation) * (allow.bilge_keels / ship.wetted_surface)
        return Prediction(ship, residual, viscous, rough, correlation, allow.for_air(ship), keels)

    def towing_force(self, model: Flow, ship: Flow) -> Uncertain:
        """F_D, which leaves a self-propelled model the resistance coefficient of its ship.

        It corrects for the hull's friction and allowances; air and bilge keels are left out.
        """
        hull = replace(self, allowances=replace(self.allowances, frontal_area=0, bilge_keels=0))
        at_ship = hull.predict(ship, Uncertain.of(0.0)).ct
        return model.force(self.model_viscous(model) - at_ship)

    def viscous_ratio(self, model: Flow, ship: Flow) -> Uncertain:
        """[(1+k)·C_FS + ΔC_F] / [(1+k)·C_FM], by which the viscous wake scales."""
        at_ship = self.ship_viscous(ship) + self.allowances.for_roughness(ship)
        return at_ship / self.model_viscous(model)
