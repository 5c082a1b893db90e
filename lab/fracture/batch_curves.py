"""One batch's curves of energy, shear and expansion, and the temperatures read from them."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from towlab.analysis.fracture.curve_forms import FORMS, FormName
from towlab.analysis.fracture.sub_size import full_size_temperature
from towlab.analysis.fracture.transition import Reading, Transition, fit_transition
from towlab.analysis.results import Caveat, DataError, Estimate
from towlab.daq.fields import Energy, Length, Several
from towlab.lab.fracture.batches import FULL_SIZE, Batch, is_charpy_v, is_sub_size, merged
from towlab.lab.fracture.levels import QUANTITIES, Level
from towlab.lab.settings import Settings

BarThickness = Annotated[Length, Field(ge=0.001, le=0.011)]


class CurveSettings(Settings):
    model: Literal[FormName, "best"] = Field(
        "tanh", description="The form of the curve; best is the one of least AICc."
    )
    lower_shelf: Energy | None = Field(None, ge=0, description="Hold the lower shelf energy here.")
    upper_shelf: Energy | None = Field(None, gt=0, description="Hold the upper shelf energy here.")
    ductile_shelf: bool = Field(
        False, description="Take each upper shelf as the mean of the bars with 95 % shear or more."
    )
    lower_expansion: Length | None = Field(
        None, ge=0, le=0.01, description="Hold the lower shelf of lateral expansion here."
    )
    upper_expansion: Length | None = Field(
        None, gt=0, le=0.01, description="Hold the upper shelf of lateral expansion here."
    )
    only: Several[str] = Field((), description="Use only these groups, plates or conditions.")


def fit_forms(
    batch: Batch, quantity: str, settings: CurveSettings, rivals: bool = True
) -> tuple[Transition, list[Transition]]:
    """The fit that the settings ask for, and every form that the bars allow, best first."""
    lower, upper = {
        "energy": (settings.lower_shelf, settings.upper_shelf),
        "shear": (0.0, 100.0),
        "lateral_expansion": (settings.lower_expansion, settings.upper_expansion),
    }[quantity]

    def fit(form: FormName) -> Transition:
        return fit_transition(
            batch.values("temperature"),
            batch.values(quantity),
            form,
            lower,
            upper,
            name=QUANTITIES[quantity].name,
            shear=batch.values("shear"),
            upper_from_ductile=settings.ductile_shelf and upper is None,
        )

    asked: FormName = "tanh" if settings.model == "best" else settings.model
    fits = {asked: fit(asked)}
    for form in FORMS if rivals or settings.model == "best" else ():
        with contextlib.suppress(DataError):  # too few bars for a fifth parameter
            fits[form] = fits.get(form) or fit(form)
    ranked = sorted(fits.values(), key=lambda each: each.aicc)
    return ranked[0] if settings.model == "best" else fits[asked], ranked


@dataclass
class BatchCurves:
    """`fits`, `rivals` and `failures` are by quantity; `transitions` and `full_size` by level."""

    batch: Batch
    fits: dict[str, Transition] = field(default_factory=dict)
    rivals: dict[str, list[Transition]] = field(default_factory=dict)
    failures: dict[str, DataError] = field(default_factory=dict)
    lower_shelf: Estimate | None = None
    upper_shelf: Estimate | None = None
    transitions: dict[str, Estimate | None] = field(default_factory=dict)
    full_size: dict[str, Estimate | None] | None = None
    caveats: list[Caveat] = field(default_factory=list)


def _stopped(batch: Batch) -> Reading | None:
    """Leaving out the toughest bars would drag the shelf down, so none is given."""
    if not (count := sum(bar.flagged("hammer-stopped") for bar in batch.bars)):
        return None
    message = f"{count} of the bars stopped the hammer, so the upper shelf is beyond this machine"
    return Reading(None, (Caveat("upper-shelf-not-reached", message),))


def _doubts(batch: Batch) -> list[Caveat]:
    doubts = []
    if len({bar.specimen.striker for bar in batch.bars} - {None}) > 1:
        message = "the bars were struck by strikers of different radii, which differ above 200 J"
        doubts.append(Caveat("mixed-strikers", message))
    shear, energy = (np.nanmax(batch.values(name), initial=0) for name in ("shear", "energy"))
    if 0.5 <= shear <= 1 and energy > 40:
        message = "even tough bars have 1 % shear or less; if these are fractions, multiply by 100"
        doubts.append(Caveat("shear-unit-suspected", message))
    return doubts


def _disputed_shelves(batch: Batch, settings: CurveSettings) -> list[Caveat]:
    """A held shelf moves every temperature, so one that the bars contradict is pointed out."""
    held = {"lower": settings.lower_shelf, "upper": settings.upper_shelf}
    if held == {"lower": None, "upper": None}:
        return []
    try:
        free = fit_transition(batch.values("temperature"), batch.values("energy"))
    except DataError:
        return []
    shown = {"lower": free.lower_shelf().estimate, "upper": free.upper_shelf().estimate}
    return [
        Caveat(
            "shelf-disagrees",
            f"the {side} shelf is held at {value:.4g} J; the bars put it at {found.value:.4g} J",
        )
        for side, value in held.items()
        if value is not None
        and (found := shown[side])
        and abs(value - found.value) > 1.5 * (found.high - found.value) + 1
    ]


def _read_levels(found: BatchCurves, levels: Sequence[Level], beyond: Reading | None) -> None:
    refusals = []
    for level in levels:
        reading = Reading(None)
        if (fit := found.fits.get(level.quantity)) and level.value is None:
            reading = beyond or fit.midpoint()
        elif fit and level.value is not None:
            reading = fit.at(level.value, level.label)
        found.transitions[level.key] = reading.estimate
        for caveat in reading.caveats:
            if caveat not in found.caveats:
                reason = caveat.message.removeprefix(f"{level.label}: ")
                refusals.append((level.label, Caveat(caveat.code, reason)))
    found.caveats += merged(refusals)


def _to_full_size(found: BatchCurves, levels: Sequence[Level]) -> None:
    specimen = found.batch.specimen
    thickness = specimen.thickness or FULL_SIZE
    message = f"the bars are {thickness * 1e3:.2g} mm thick, and the levels are as measured on them"
    full_depth = (specimen.depth or FULL_SIZE) > 0.98 * FULL_SIZE
    if full_depth and thickness >= 0.0024 and (fit := found.fits.get("energy")):
        found.full_size = {
            level.key: full_size_temperature(fit, level.value, thickness)
            for level in levels
            if level.quantity == "energy" and level.value is not None
        }
        message += "; the full-size equivalents rest on a correlation whose scatter they omit"
    found.caveats.append(Caveat("sub-size", message))


def batch_curves(batch: Batch, settings: CurveSettings, levels: Sequence[Level]) -> BatchCurves:
    """Fit whatever the bars have results for. A quantity that allows no curve is a warning."""
    found = BatchCurves(batch, caveats=_doubts(batch) + _disputed_shelves(batch, settings))
    present = [name for name in QUANTITIES if np.isfinite(batch.values(name)).any()]
    for quantity in present or ["energy"]:
        try:
            found.fits[quantity], found.rivals[quantity] = fit_forms(batch, quantity, settings)
        except DataError as error:
            found.failures[quantity] = error
    told = list(found.failures.values())
    found.caveats += [
        Caveat("no-curve", str(error)) for error in (told if found.fits else told[:1])
    ]
    beyond = _stopped(batch) if settings.upper_shelf is None else None
    if energy := found.fits.get("energy"):
        lower, upper = energy.lower_shelf(), beyond or energy.upper_shelf()
        found.lower_shelf, found.upper_shelf = lower.estimate, upper.estimate
        found.caveats += [*upper.caveats, *lower.caveats]
    _read_levels(found, levels, beyond)
    if is_sub_size(batch.specimen) and is_charpy_v(batch.specimen):
        _to_full_size(found, levels)
    return found
