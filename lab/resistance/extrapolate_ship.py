"""One resistance series carried to its ship by one method."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from towlab.analysis.resistance import extrapolation, extrapolation_froude
from towlab.analysis.resistance.budget import Linear
from towlab.analysis.resistance.extrapolation import Allowances, Extrapolator, Flow, Prediction
from towlab.analysis.resistance.extrapolation_errors import Measured, measured, read_between
from towlab.analysis.resistance.form_factor import NAMES as FITS
from towlab.analysis.resistance.form_factor import form_factor
from towlab.analysis.resistance.friction import LINES, Line, friction
from towlab.analysis.resistance.points import Mask
from towlab.analysis.results import Caveat, DataError, Estimate, Floats
from towlab.analysis.uncertain import Cause, Uncertain
from towlab.daq.errors import InputError
from towlab.lab.resistance.extrapolate_settings import Method, ShipSettings, changed, flags
from towlab.lab.resistance.series import Series, load_series
from towlab.lab.source import Source

MOST_RUNS = 1000
NAMES: dict[Method, str] = {
    "froude": "Froude",
    "ittc57": "ITTC-57",
    "hughes": "Hughes",
    "telfer": "Telfer",
    "telfer-rough": "Telfer, rough",
    "ittc78": "ITTC-78",
    "ittc78-original": "ITTC-78 of 1978",
}
WITH_FORM_FACTOR = ("hughes", "ittc78", "ittc78-original")
WITH_SLOPE = ("telfer", "telfer-rough")
_ROUGH = ("telfer-rough", "ittc78", "ittc78-original")


def line_of(settings: ShipSettings, method: Method) -> Line:
    return "hughes" if method == "hughes" and settings.line == "ittc57" else settings.line


def _froude(law: tuple[float, float] | None) -> extrapolation.Viscous:
    if law is None:
        return extrapolation_froude.tabled
    if not (0.002 < law[0] < 0.05 and 1.5 <= law[1] <= 2.2):
        raise InputError(
            f"f = {law[0]:g} and n = {law[1]:g} are no law of friction in lbf, ft² and knots; "
            "give them as in --model-friction 0.00928 1.94"
        )
    return extrapolation_froude.power_law(*law)


def extrapolator(
    settings: ShipSettings, method: Method, constant: Uncertain | None
) -> Extrapolator:
    """`constant` is the method's 1+k or Telfer slope, if it has one."""
    usual = extrapolation.HULL_ROUGHNESS if method in _ROUGH else None
    allowances = Allowances(
        "1978" if method == "ittc78-original" else "present",
        usual if settings.roughness is None else settings.roughness,
        settings.ca if method == "ittc78" else settings.ca or 0.0,
        settings.frontal_area,
        settings.air_drag,
        settings.air_density,
        settings.bilge_keels,
    )
    if method == "froude":
        laws = (_froude(settings.model_friction), _froude(settings.ship_friction))
        return Extrapolator(*laws, allowances)
    if method in WITH_SLOPE and constant:
        viscous = extrapolation.telfer(constant / 1000)
    else:
        viscous = extrapolation.on_line(line_of(settings, method), constant or 1.0)
    return Extrapolator(viscous, viscous, allowances)


def given_constant(settings: ShipSettings, method: Method) -> Uncertain | None:
    if method in WITH_SLOPE and settings.telfer_slope:
        return Uncertain.of(settings.telfer_slope)
    if method not in WITH_FORM_FACTOR or not settings.form_factor:
        return None
    one_plus_k, doubt = Uncertain.of(settings.form_factor), settings.form_factor_uncertainty
    return one_plus_k if doubt is None else one_plus_k.with_common(Cause("form_factor"), doubt)


def warn_of_idle_options(source: Source, settings: ShipSettings, methods: list[Method]) -> None:
    idle = []
    if not set(methods) & set(WITH_FORM_FACTOR):
        idle += ["form_factor", "form_factor_uncertainty", "form_factor_method"]
    if not set(methods) & set(WITH_SLOPE):
        idle += ["telfer_slope"]
    if "froude" not in methods:
        idle += ["model_friction", "ship_friction"]
    if unused := changed(settings, idle):
        message = f"{flags(unused)}: not used by the method {settings.method}"
        source.warnings.append(Caveat("option-unused", message))


def describe(settings: ShipSettings, method: Method, allowances: Allowances) -> str:
    line = LINES[line_of(settings, method)].name
    own = settings.model_friction or settings.ship_friction
    viscous = f"(1+k)·C_F on the {line} line"
    if method == "froude":
        viscous = f"f·S·V^n with {'the given' if own else 'R. E. Froude’s'} coefficients"
    elif method in WITH_SLOPE:
        viscous = "a slope times Rn^(−1/3)"
    elif method == "ittc57":
        viscous = f"C_F on the {line} line"
    formula = "that of 1978" if allowances.edition == "1978" else "Townsin's"
    rough = f"ΔC_F is {formula}, for {(allowances.roughness or 0) * 1e6:g} µm"
    parts = [
        f"{NAMES[method]}: C_T less {viscous} is the same for model and ship at one Fn",
        rough if allowances.roughness else "the hull is smooth",
        "C_A is that of ITTC 7.5-02-03-01.4"
        if allowances.ca is None
        else f"C_A is {allowances.ca:g}",
        "air resistance is added" if allowances.frontal_area else "air resistance is left out",
    ]
    return "; ".join(parts) + "."


@dataclass(frozen=True)
class Ship:
    """`scale` is each run's model's. `basis` says where the method's `constant` came from."""

    settings: ShipSettings
    method: Method
    series: Series
    scale: Floats
    runs: Measured
    constant: Uncertain | None
    basis: str
    fitted: Estimate | None = None  # the constant, with the interval that `form-factor` gives

    @functools.cached_property
    def extrapolator(self) -> Extrapolator:
        return extrapolator(self.settings, self.method, self.constant)

    @functools.cached_property
    def model(self) -> Flow:
        """As towed."""
        p = self.series.points
        return Flow(p.speed, p.length, p.wetted_surface, p.density, p.viscosity, self.runs.area)

    @functools.cached_property
    def residual(self) -> Uncertain:
        unbounded = replace(self.model, speed=self.model.speed * (1 + self.series.points.blockage))
        return self.extrapolator.residual(unbounded, self.runs.ct)

    @property
    def largest(self) -> int:
        """A run of the largest model."""
        return int(np.argmax(self.model.length))

    @property
    def is_one_hull(self) -> bool:
        lengths = self.model.length * self.scale
        return self.series.points.similar and bool(np.ptp(lengths) < 0.01 * lengths.max())

    @property
    def faired(self) -> Mask:
        """The runs that make the fair curve."""
        laminar = self.series.laminar
        return laminar if laminar.all() else ~laminar

    @property
    def speed_range(self) -> tuple[float, float]:
        speeds = (self.model.speed * np.sqrt(self.scale))[self.faired]
        return float(speeds.min()), float(speeds.max())

    def _scaled(self, model: Flow, scale: Floats | float) -> Flow:
        return model.scaled(scale, self.settings.sea.density, self.settings.sea.viscosity)

    def _between(self, values: Uncertain, model: Flow) -> Uncertain:
        if not self.is_one_hull:
            raise DataError("the models are of different ships; pick one with --only")
        return read_between(self.model.fn[self.faired], values[self.faired], model.fn)

    def model_at(self, ship_speed: Floats) -> Flow:
        return self.model.at(ship_speed / np.sqrt(self.scale[self.largest]), self.largest)

    def at_runs(self) -> Prediction:
        return self.extrapolator.predict(self._scaled(self.model, self.scale), self.residual)

    def at_speeds(self, speed: Floats) -> Prediction:
        """From the fair curve; NaN at a speed that the runs do not cover."""
        model = self.model_at(speed)
        ship = self._scaled(model, self.scale[self.largest])
        return self.extrapolator.predict(ship, self._between(self.residual, model))

    def model_resistance(self, model: Flow) -> Uncertain:
        """In the tank, walls and all, at other speeds and in other water."""
        in_tank = self.runs.ct * (1 + self.series.points.blockage) ** 2
        residual = self._between(self.extrapolator.residual(self.model, in_tank), model)
        return model.force(residual + self.extrapolator.model_viscous(model))

    def viscous_ratio(self, model: Flow, ship: Flow) -> Uncertain:
        """Telfer's viscous term is only the part that changes, so there C_F stands in for it."""
        if self.method not in WITH_SLOPE:
            return self.extrapolator.viscous_ratio(model, ship)
        plate = extrapolation.on_line(self.settings.line)
        return Extrapolator(plate, plate, self.extrapolator.allowances).viscous_ratio(model, ship)


def _scales(source: Source, settings: ShipSettings, series: Series) -> Floats:
    """With several geosims, one `--scale` can be true of only one of them."""
    points, given = series.points, settings.scale
    own = np.array([series.hulls[name].scale or np.nan for name in points.model.tolist()])
    if given is None:
        return own
    if not points.geosims:
        return np.full(len(points), given)
    named = np.isclose(own, given, rtol=1e-3)
    if np.isfinite(own).all() and named.any():
        source.notes.append("each model is extrapolated at its own scale")
        return own
    model = int(np.argmax(named if named.any() else points.length))
    message = f"--scale is taken as that of model {points.model[model]}; the others' follow from it"
    source.warnings.append(Caveat("scale-assumed", message))
    scales: Floats = given * points.length[model] / points.length
    return scales


def load_scaled(source: Source, settings: ShipSettings) -> tuple[Series, Floats]:
    """The series, and each run's scale; NaN where it is not known."""
    line = line_of(settings, settings.method)
    series = load_series(source, settings.model_copy(update={"scale": None, "line": line}))
    series.require_runs()
    if len(series.points) > MOST_RUNS:
        raise DataError(f"there are {len(series.points)} runs, and extrapolation takes {MOST_RUNS}")
    return series, _scales(source, settings, series)


def _fit(
    source: Source, settings: ShipSettings, method: Method, series: Series
) -> tuple[Linear, str]:
    sloped, points = method in WITH_SLOPE, replace(series.points, line=line_of(settings, method))
    how = "telfer" if sloped else settings.form_factor_method
    try:
        fit = form_factor(points, series.laminar, how, settings.fn_range)
    except DataError as error:
        option = "--telfer-slope" if sloped else "--form-factor"
        raise DataError(f"{NAMES[method]}: {error}; or give {option}") from error
    if not sloped and not 0.5 < fit.one_plus_k.value < 3:
        raise DataError(
            f"the runs give a 1+k of {fit.one_plus_k.value:.3g}, which no hull has; check the "
            "units and the calibration, or give --form-factor"
        )
    source.warnings += fit.caveats
    found = fit.telfer_slope if sloped and fit.telfer_slope else fit.one_plus_k
    return found, f"fitted to {int(fit.used.sum())} runs ({FITS[fit.method]})"


def to_ship(
    source: Source, settings: ShipSettings, method: Method, series: Series, scale: Floats
) -> Ship:
    constant = given_constant(settings, method)
    if constant is None and method in (*WITH_FORM_FACTOR, *WITH_SLOPE):
        fit, basis = _fit(source, settings, method, series)
        runs = measured(series.budget, fit)
        return Ship(
            settings,
            method,
            series,
            scale,
            runs,
            runs.fit,
            basis,
            series.budget.of_fit(fit).estimate,
        )
    basis, lines = "given", [line_of(settings, each) for each in (settings.method, method)]
    if constant and method in WITH_FORM_FACTOR and lines[0] != lines[1]:
        # A form factor belongs to its line. The model's viscous resistance does not.
        given_on, wanted_on = (
            friction(series.points.rn, lines[0]),
            friction(series.points.rn, lines[1]),
        )
        constant *= float(np.mean(given_on / wanted_on))
        basis = f"converted from the {LINES[lines[0]].name} line"
    return Ship(settings, method, series, scale, measured(series.budget), constant, basis)
