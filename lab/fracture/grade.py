"""`grade`: Charpy results against a hull grade, an IIW grade or the user's own specification."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from towlab.analysis.fracture.grades import (
    Requirement,
    Step,
    Verdict,
    grade_named,
    judge,
    requirement,
)
from towlab.analysis.fracture.transition import by_temperature
from towlab.analysis.results import Caveat, DataError
from towlab.daq.fields import Energy, Length, Number, Several, Temperature
from towlab.daq.particulars.materials import Specimen
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.bars import Bar
from towlab.lab.fracture.batch_curves import BarThickness
from towlab.lab.fracture.batches import FULL_SIZE, Batch, is_charpy_v, merged, read_batches
from towlab.lab.procedure import Procedure
from towlab.lab.result import Cell, Column, Headline, Result, Table
from towlab.lab.settings import Settings
from towlab.lab.source import Source

_METHODS = (
    "Hull grades after IACS UR W11, and sets and retests after UR W2, both at second hand: check "
    "the limits against the current rules before certifying.",
)
_SPOILING = ("transfer-too-slow", "soak-too-short")  # either leaves the bar's temperature unknown
_PASSED = {"passed": True, "not-required": True, "failed": False, "retest": False}


class GradeSettings(Settings):
    grade: str | None = Field(
        None, description="A, B, D, E, AH32 to FH40, IIW-C or IIW-D; else each specimen's own."
    )
    plate_thickness: Length | None = Field(None, gt=0, lt=1, description="The plate's thickness.")
    orientation: Literal["longitudinal", "transverse"] | None = Field(
        None, description="The bars' long axis against the rolling direction."
    )
    size: BarThickness | None = Field(None, description="The thickness of sub-size bars.")
    min_mean: Energy | None = Field(
        None, gt=0, description="Your own least mean, for the bars as tested."
    )
    min_single: Energy | None = Field(
        None, gt=0, description="Your own least single result; 70 % of the mean unless given."
    )
    test_temperature: Temperature | None = Field(
        None, gt=-273.15, description="Your own test temperature."
    )
    tolerance: Number = Field(
        2.0, ge=0, le=10, description="How many °C a bar may be from the test temperature."
    )
    only: Several[str] = Field((), description="Use only these groups, plates or conditions.")

    @field_validator("grade")
    @classmethod
    def _known(cls, grade: str | None) -> str | None:
        return grade and grade_named(grade)

    @model_validator(mode="after")
    def _single_under_mean(self) -> Self:
        if self.min_mean and self.min_single and self.min_single > self.min_mean:
            raise ValueError("--min-single cannot be above --min-mean")
        return self


@dataclass(frozen=True)
class _Judged:
    name: str
    asked: Requirement
    verdict: Verdict
    bars: Sequence[Bar] = ()

    @property
    def title(self) -> str:
        grade = self.asked.grade
        return grade if self.name in ("all", grade) else f"{self.name} as {grade}"


def _asked(specimen: Specimen, settings: GradeSettings, caveats: list[Caveat]) -> Requirement:
    """The grade's requirement, with whatever of it the user replaced."""
    mean, temperature = settings.min_mean, settings.test_temperature
    if mean and temperature is not None:
        own = Step("your specification", f"{mean:.4g} J at {temperature:g} °C")
        asked = Requirement("own specification", temperature, mean, 0.7 * mean, (own,))
    elif not specimen.grade:
        raise DataError(
            "no grade is given; add --grade, or your own --min-mean and --test-temperature"
        )
    elif not is_charpy_v(specimen):
        raise DataError("the grades are for Charpy V bars; choose those with --only")
    else:
        asked = requirement(
            specimen.grade,
            specimen.plate_thickness or 0.05,
            specimen.orientation or "longitudinal",
            specimen.thickness or FULL_SIZE,
        )
        if specimen.plate_thickness is None and not asked.grade.startswith("IIW"):
            message = (
                "the plate is taken as up to 50 mm thick; if it is not, give --plate-thickness"
            )
            caveats.append(Caveat("thickness-assumed", message))
        if mean:
            basis = (*asked.basis, Step("your own mean", f"{mean:.4g} J"))
            asked = replace(asked, mean=mean, single=0.7 * mean, basis=basis)
        if temperature is not None:
            basis = (*asked.basis, Step("your own temperature", f"{temperature:g} °C"))
            asked = replace(asked, temperature=temperature, basis=basis)
        if mean or temperature is not None:
            asked = replace(asked, grade=f"{asked.grade}, amended")
    return replace(asked, single=settings.min_single or asked.single)


def _energy(bar: Bar) -> float:
    """A bar that stopped the hammer counts for the least that it can have taken."""
    return (bar.at_least if bar.energy is None else bar.energy) or 0.0


def _judge(batch: Batch, asked: Requirement, tolerance: float, caveats: list[Caveat]) -> _Judged:
    if asked.mean is None or asked.single is None:
        return _Judged(batch.name, asked, Verdict("not-required", (), asked.basis))
    steps = list(asked.basis)
    broken = [bar for bar in batch.bars if bar.energy is not None or bar.at_least is not None]
    sound = [bar for bar in broken if not any(map(bar.flagged, _SPOILING))]
    offsets = replace(batch, bars=tuple(sound)).values("temperature") - asked.temperature
    if spoilt := [bar.label for bar in broken if bar not in sound]:
        steps.append(Step("bars soaked and struck in time", f"not counted: {', '.join(spoilt)}"))
    bars = [bar for bar, off in zip(sound, offsets, strict=True) if abs(off) <= tolerance + 1e-9]
    verdict = judge([_energy(bar) for bar in bars], asked.mean, asked.single)
    if not bars:
        steps.append(Step(f"bars within {tolerance:g} of {asked.temperature:g} °C", "none"))
        # Steel is no tougher when colder, so a colder set that passes will do. One that fails
        # proves nothing.
        colder = (offsets < 0).nonzero()[0]
        for indices in by_temperature(offsets[colder])[-1:]:
            others = [sound[i] for i in sorted(colder[indices])]
            trial = judge([_energy(bar) for bar in others], asked.mean, asked.single)
            where = f"those at {others[0].temperature:.0f} °C"
            passed = trial.status == "passed"
            steps.append(Step("a colder set may stand in", where + " do not pass" * (not passed)))
            if passed:
                bars, verdict = others, trial
    if spare := bars[len(verdict.energies) :]:
        listed = ", ".join(f"{bar.label} ({_energy(bar):.4g} J)" for bar in spare)
        caveats.append(Caveat("extra-bars", f"the verdict was reached without {listed}"))
    verdict = replace(verdict, steps=(*steps, *verdict.steps))
    return _Judged(batch.name, asked, verdict, bars[: len(verdict.energies)])


def _by_requirement(batch: Batch) -> list[Batch]:
    """Bars of one material still answer to different limits if grade or plate thickness differ."""
    found: dict[tuple[str, float | None], list[Bar]] = {}
    for bar in batch.bars:
        found.setdefault((bar.specimen.grade, bar.specimen.plate_thickness), []).append(bar)
    if len(found) == 1:
        return [batch]
    return [
        replace(
            batch,
            name=", ".join(
                filter(None, (batch.name, grade, f"{plate * 1e3:g} mm plate" if plate else ""))
            ),
            specimen=bars[0].specimen,
            bars=tuple(bars),
        )
        for (grade, plate), bars in found.items()
    ]


def _data(judged: _Judged) -> dict[str, Any]:
    asked, verdict = judged.asked, judged.verdict
    return {
        "group": judged.name,
        "grade": asked.grade,
        "status": verdict.status,
        "passed": _PASSED.get(verdict.status),
        "test_temperature": asked.temperature,
        "min_mean": asked.mean,
        "min_single": asked.single,
        "bars": [bar.label for bar in judged.bars],
        "energies": verdict.energies,
        "reasoning": verdict.steps,
    }


def _table(judged: _Judged) -> Table:
    met = {True: "yes", False: "NO", None: ""}
    rows: list[list[Cell]] = [[s.rule, s.found, met[s.met]] for s in judged.verdict.steps]
    title = f"{judged.title}: {judged.verdict.status}"
    return Table(title, [Column("rule"), Column("found"), Column("met")], rows)


def _figures(sets: Sequence[_Judged]) -> list[Figure]:
    """The sets side by side, each with its own limits."""
    series, start = [], 1
    limits: dict[str, tuple[list[float], list[float]]] = {"mean": ([], []), "single": ([], [])}
    for each in (each for each in sets if each.bars):
        stop = start + len(each.bars)
        series.append(Series(each.name, range(start, stop), each.verdict.energies, "points"))
        for name, (x, y) in limits.items():
            x += [start - 0.4, stop - 0.6, float("nan")]
            y += [getattr(each.asked, name)] * 2 + [float("nan")]
        start = stop
    if not series:
        return []
    series += [
        Series("least mean", *limits["mean"]),
        Series("least single", *limits["single"], "dashed"),
    ]
    return [Figure("The bars against their limits", "bar", "energy [J]", series)]


def reduce(source: Source, settings: GradeSettings) -> Result:
    """Judge Charpy sets against an IACS hull grade, an IIW grade or your own specification, with
    the retest rule, and show the reasoning. The exit status is 1 unless every set passes.
    """
    given = settings.model_dump(include={"grade", "plate_thickness", "orientation"})
    batches = read_batches(source, settings.only, thickness=settings.size, **given)
    if not any(bar.energy is not None or bar.at_least for batch in batches for bar in batch.bars):
        raise DataError("there is no Charpy energy to judge; break or enter some bars first")
    sets, warnings = [], []
    for batch in (part for whole in batches for part in _by_requirement(whole)):
        caveats: list[Caveat] = []
        try:
            asked = _asked(batch.specimen, settings, caveats)
        except DataError as error:
            raise DataError(f"{batch.name}: {error}".removeprefix("all: ")) from error
        sets.append(_judge(batch, asked, settings.tolerance, caveats))
        warnings += [(batch.name, caveat) for caveat in caveats]
    outcomes = {_PASSED.get(each.verdict.status) for each in sets}
    passed = False if False in outcomes else None if None in outcomes else True
    return Result(
        "Grade",
        {"ok": passed is True, "passed": passed, "sets": [_data(each) for each in sets]},
        [Headline(s.title, s.verdict.status) for s in sets],
        [_table(each) for each in sets],
        _figures(sets),
        merged(warnings, len(sets) > 1),
        _METHODS,
    )


PROCEDURE = Procedure(GradeSettings, reduce)
