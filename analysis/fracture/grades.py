"""What a grade asks of a set of Charpy V bars, and the verdict with its reasoning.

The hull grades are those of IACS UR W11, and the rules for a set and its retest those of UR W2.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

from towlab.analysis.results import DataError

FOOT_POUND = 1.3558179483314004  # J

# Least mean in J, (longitudinal, transverse), for plate up to 50, 70 and 100 mm thick
_HULL_ENERGIES = {
    "": ((27, 20), (34, 24), (41, 27)),
    "32": ((31, 22), (38, 26), (46, 31)),
    "36": ((34, 24), (41, 27), (50, 34)),
    "40": ((39, 26), (46, 31), (55, 37)),
}
_HULL_TEMPERATURES = {"A": 20, "B": 0, "D": -20, "E": -40} | {
    f"{letter}H{strength}": temperature
    for strength in ("32", "36", "40")
    for letter, temperature in zip("ADEF", (0, -20, -40, -60), strict=True)
}
_IIW_TEMPERATURES = {"IIW-C": 0, "IIW-D": -20}  # 20 ft·lbf; Ingeniería Naval 246 (1955)
GRADES = (*_HULL_TEMPERATURES, *_IIW_TEMPERATURES)
_SUB_SIZES = {10.0: (1.0, ""), 7.5: (5 / 6, "5/6"), 5.0: (2 / 3, "2/3")}
_SLACK = 1e-9  # so that rounding never fails a result that is exactly on its limit

Status = Literal["passed", "retest", "failed", "undecided", "not-required"]


@dataclass(frozen=True)
class Step:
    """One rule of a verdict. `met` is None for a plain statement."""

    rule: str
    found: str
    met: bool | None = None


@dataclass(frozen=True)
class Requirement:
    """The least `mean` of a set at `temperature`, None where no test is asked.

    One bar may be under the mean, but not under `single`. `basis` says how the mean was reached.
    """

    grade: str
    temperature: float
    mean: float | None
    single: float | None
    basis: tuple[Step, ...]


def grade_named(text: str) -> str:
    """The grade's own spelling: `dh 36` and `D36` are both DH36."""
    word = re.sub(r"[\W_]+", "", text.upper()).removeprefix("GRADE")
    word = re.sub(r"^IIW", "IIW-", re.sub(r"^([ADEF])(\d\d)$", r"\1H\2", word))
    if word not in GRADES:
        raise DataError(f"there is no grade {text!r}; choose from {', '.join(GRADES)}")
    return word


def requirement(
    grade: str, plate_thickness: float = 0.05, orientation: str = "longitudinal", size: float = 0.01
) -> Requirement:
    """What a named grade asks of bars `size` thick."""
    grade = grade_named(grade)
    if grade in _IIW_TEMPERATURES:
        temperature, mean = _IIW_TEMPERATURES[grade], 20 * FOOT_POUND
        basis = [Step(grade, f"20 ft·lbf at {temperature} °C")]
    else:
        band = sum(plate_thickness > limit + _SLACK for limit in (0.05, 0.07, 0.1))
        if band == 3:
            raise DataError(
                f"the grades are tabled up to 100 mm, and the plate is {plate_thickness * 1e3:g} "
                "mm thick; check the unit, or give your own specification"
            )
        if orientation not in ("longitudinal", "transverse"):
            raise DataError(f"{grade} sets no energy for {orientation} bars")
        temperature = _HULL_TEMPERATURES[grade]
        plate = ("up to 50 mm", "over 50 to 70 mm", "over 70 to 100 mm")[band]
        if grade == "A" and band == 0:
            exempt = Step(f"A, {plate}", "needs no impact test")
            return Requirement(grade, temperature, None, None, (exempt,))
        mean = _HULL_ENERGIES[grade[2:]][band][orientation == "transverse"]
        basis = [Step(f"{grade}, {plate}, {orientation}", f"{mean} J at {temperature} °C")]
    nominal = next((mm for mm in _SUB_SIZES if abs(size * 1e3 - mm) < 0.2), None)
    if nominal is None:
        raise DataError(
            f"{grade} is set for bars 10, 7.5 or 5 mm thick, not {size * 1e3:g} mm; "
            "check the unit, or give your own specification"
        )
    share, fraction = _SUB_SIZES[nominal]
    if fraction:
        basis.append(Step(f"bars {nominal:g} mm thick", f"{fraction} of that"))
    return Requirement(grade, temperature, share * mean, 0.7 * share * mean, tuple(basis))


@dataclass(frozen=True)
class Verdict:
    """`energies` are those that decided it."""

    status: Status
    energies: tuple[float, ...]
    steps: tuple[Step, ...]


def _rules(energies: Sequence[float], mean: float, single: float, spare: int) -> list[Step]:
    """`spare` is 0 for a first set, and 1 once a retest is pooled with it."""
    under, far_under = (sum(e < limit - _SLACK for e in energies) for limit in (mean, single))
    average = fmean(energies)
    return [
        Step(
            f"mean of {len(energies)} at least {mean:.4g} J",
            f"{average:.4g} J ({', '.join(f'{e:.4g}' for e in energies)})",
            average >= mean - _SLACK,
        ),
        Step(f"at most {1 + spare} under {mean:.4g} J", str(under), under <= 1 + spare),
        Step(
            f"{'at most 1' if spare else 'none'} under {single:.4g} J",
            str(far_under),
            far_under <= spare,
        ),
    ]


def judge(energies: Sequence[float], mean: float, single: float) -> Verdict:
    """The verdict on bars in the order of testing: the first three, then three more as a retest."""
    if len(energies) < 3:
        step = Step("a set is 3 bars", f"{len(energies)} so far")
        return Verdict("undecided", tuple(energies), (step,))
    first, pooled = tuple(energies[:3]), tuple(energies[:6])
    steps = _rules(first, mean, single, 0)
    if all(step.met for step in steps):
        return Verdict("passed", first, tuple(steps))
    retest = _rules(pooled, mean, single, 1)
    rule = "a retest pools 3 more bars"
    if len(pooled) == 6:
        status: Status = "passed" if all(step.met for step in retest) else "failed"
        return Verdict(status, pooled, (*steps, Step(rule, "made"), *retest))
    if all(step.met for step in retest[1:]):
        short = max(6 * mean - sum(pooled), 0)
        found = f"{6 - len(pooled)} to break, totalling {short:.4g} J or more"
        return Verdict("retest", pooled, (*steps, Step(rule, found)))
    hopeless = Step(rule, "too many are low already for it to pass", False)
    return Verdict("failed", pooled, (*steps, hopeless))
