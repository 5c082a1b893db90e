"""`towlab pendulum-check`: the daily friction check, and verification against certified bars."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from towlab.analysis.fracture.pendulum import CHECK_SWINGS, friction_of, potential_energy
from towlab.analysis.fracture.verification import SET_SIZE, Standard, Verification, limits, verify
from towlab.analysis.results import Caveat, DataError, Estimate
from towlab.daq.errors import InputError
from towlab.daq.fields import Energy, Number
from towlab.daq.roles import Role
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.bars import broken_bars
from towlab.lab.fracture.conditions import merged, typed_values
from towlab.lab.fracture.swings import (
    ANGLE,
    FREE_SWING,
    PendulumSettings,
    available_energy,
    moment_of,
    pendulum_of,
    swing_of,
)
from towlab.lab.procedure import Procedure
from towlab.lab.record import Record
from towlab.lab.result import Column, Headline, Result, Table
from towlab.lab.source import Source

_FRICTION_LIMITS = {"iso": 0.005, "astm": 0.004}  # of the capacity
_ROLES = (
    Role("energy", "energy", ("absorbed energy", "kv", "kv2", "kv8", "energía", "schlagarbeit")),
    Role(
        "certified_energy", "energy", ("certified", "reference", "certificada", "sollwert"), False
    ),
    Role("group", None, ("set", "lot", "machine", "lote", "máquina", "satz", "maschine"), False),
)
_Key = tuple[str, str | None, float, Standard]  # lot, date, certified energy
_VERDICTS = {True: "pass", False: "FAIL", None: "no verdict"}


class CheckSettings(PendulumSettings):
    friction_limit: Number | None = Field(
        None, gt=0, lt=0.1, description="The loss allowed in a half swing, such as 0.5%."
    )
    certified: Energy | None = Field(
        None, gt=0, description="The certified energy of a table's bars, if no column gives it."
    )
    bias_limit: Energy | None = Field(None, gt=0, description="In place of the standard's.")
    spread_limit: Energy | None = Field(None, gt=0, description="In place of the standard's.")


@dataclass(frozen=True)
class FrictionCheck:
    """In J for each half swing. `half_swings` is None where the loss was typed."""

    run: int | None
    date: str | None
    loss: Estimate
    limit: float
    half_swings: int | None
    passed: bool


@dataclass(frozen=True)
class _Set:
    lot: str
    date: str | None
    standard: str
    energies: list[float]
    result: Verification

    @property
    def name(self) -> str:
        return f"{self.lot} {self.date or ''}".strip()


def check_friction(record: Record, settings: CheckSettings) -> tuple[FrictionCheck, list[Caveat]]:
    pendulum = pendulum_of(record.facility, settings)
    typed, flags = typed_values(record)
    swing, count = None, None
    if "friction_loss" in typed:
        loss = Estimate(typed["friction_loss"], math.nan, math.nan)
    elif record.find(ANGLE):
        swing = swing_of(record, pendulum)
        friction = friction_of(moment_of(pendulum), swing)
        loss, count = friction.loss, friction.half_swings
        if count < CHECK_SWINGS:
            message = f"the record holds {count} of the {CHECK_SWINGS} half swings of a full check"
            flags.append(Caveat("friction-check-short", message))
    else:
        raise DataError("it has no angle; name it with --column angle=NAME, or type friction_loss")
    if not (capacity := pendulum.capacity or available_energy(pendulum, swing)):
        raise DataError("the machine's capacity is not known; give --capacity")
    limit = capacity * (pendulum.friction_limit or _FRICTION_LIMITS[pendulum.standard])
    if not (passed := loss.value <= limit):
        message = f"a half swing loses {loss.value:.2f} J, and {limit:.2f} J is the limit"
        flags.append(Caveat("friction-too-high", f"{message}; see to the bearings"))
    run, date = (record.run.id, record.run.started[:10]) if record.run else (None, None)
    return FrictionCheck(run, date, loss, limit, count, passed), flags


def _verified(sets: dict[_Key, list[float]], settings: CheckSettings) -> list[_Set]:
    found = []
    for (lot, date, certified, standard), energies in sets.items():
        bias, spread = limits(standard, certified)
        allowed = settings.bias_limit or bias, settings.spread_limit or spread
        result = verify(np.array(energies), certified, *allowed)
        found.append(_Set(lot, date, standard, energies, result))
    return found


def _table_sets(source: Source, settings: CheckSettings) -> list[_Set]:
    columns = source.table(_ROLES)
    if not settings.certified and "certified_energy" not in columns:
        raise DataError("give the bars' certified energy with --certified, or in a column")
    sets: dict[_Key, list[float]] = {}
    for i, energy in enumerate(columns["energy"]):
        certified = settings.certified or float(columns["certified_energy"][i])
        if not (energy > 0 and certified > 0):
            raise DataError(f"row {columns.rows[i]}: both energies must be given, and above 0")
        name = str(columns["group"][i]) if "group" in columns else ""
        sets.setdefault((name, None, certified, settings.standard or "iso"), []).append(energy)
    return _verified(sets, settings)


def _campaign_sets(source: Source, settings: CheckSettings) -> list[_Set]:
    """A set is the bars of one lot that were broken on one day."""
    sets: dict[_Key, list[float]] = {}
    flagged = []
    for record, pendulum, bar in broken_bars(source):
        if (certified := bar.specimen.certified_energy) and record.run:
            flagged.append((bar.title, bar.flags))
            key = (bar.specimen.plate, record.run.started[:10], certified, pendulum.standard)
            if bar.energy is not None:
                sets.setdefault(key, []).append(bar.energy)
    source.warnings += merged(flagged)
    return _verified(sets, settings)


def _set_flags(found: Verification) -> list[Caveat]:
    if found.passed is None:
        return [Caveat("too-few-certified-bars", f"{found.count} of the {SET_SIZE} bars of a set")]
    faults = []
    if abs(found.bias.value) > found.bias_limit:
        faults.append(f"the bias of {found.bias.value:+.1f} J exceeds {found.bias_limit:.1f} J")
    if found.spread_limit and found.spread > found.spread_limit:
        faults.append(f"the spread of {found.spread:.1f} J exceeds {found.spread_limit:.1f} J")
    return [] if found.passed else [Caveat("verification-failed", " and ".join(faults))]


def _tables(checks: list[FrictionCheck], sets: list[_Set]) -> list[Table]:
    friction = Table(
        "Friction",
        [Column("run"), Column("date"), Column("half swings"), Column("loss", "J", ".3f"),
         Column("limit", "J", ".2f"), Column("verdict")],
        [(c.run, c.date, c.half_swings, c.loss, c.limit, _VERDICTS[c.passed]) for c in checks],
    )  # fmt: skip
    names = ("certified", "mean", "bias", "limit", "spread", "most")
    certified = Table(
        "Certified bars",
        [Column("set"), Column("bars"), *(Column(n, "J", ".1f") for n in names), Column("verdict")],
        [(s.name, v.count, v.certified, v.mean, v.bias, v.bias_limit, v.spread, v.spread_limit,
          _VERDICTS[v.passed]) for s in sets for v in [s.result]],
    )  # fmt: skip
    return [table for table in (friction, certified) if table.rows]


def _decay_figure(record: Record, settings: CheckSettings) -> Figure:
    pendulum = pendulum_of(record.facility, settings)
    swing = swing_of(record, pendulum)
    held = np.array(
        [potential_energy(moment_of(pendulum), a) for a in (swing.release, *swing.turns)]
    )
    series = [Series("", np.arange(len(held)), held[0] - held, "points")]
    return Figure(f"Free swing, {record.label}", "half swings", "energy lost [J]", series)


def _bias_figure(sets: list[_Set]) -> Figure:
    series, first = [], 1
    for one in sets:
        bars, limit = np.arange(first, first + len(one.energies)), one.result.bias_limit
        name = f"{one.name} {one.result.certified:.1f} J".strip()
        series.append(Series(name, bars, np.array(one.energies) - one.result.certified, "points"))
        ends = [first - 0.4, bars[-1] + 0.4]
        label = "limit of the mean" if one is sets[-1] else ""
        series.append(Series(label, [*ends, np.nan, *ends], [-limit] * 3 + [limit] * 2, "guide"))
        first += len(bars)
    return Figure("Certified bars", "bar", "energy less certified [J]", series)


def reduce(source: Source, settings: CheckSettings) -> Result:
    """The pendulum's friction from free swings, and its bias against certified bars.

    The source is a campaign, a record of a free swing, or a table of certified bars' energies.
    """
    checks, flagged = [], []
    figures: list[Figure] = []
    verdicts: list[bool | None] = []  # the latest of each check: a fault may have been mended
    for record in source.records(FREE_SWING) if source.has_traces else ():
        if record.run and record.run.kind != FREE_SWING:
            continue
        try:
            check, flags = check_friction(record, settings)
        except (DataError, InputError) as error:
            if not record.run:
                raise
            flags, verdicts = [Caveat("free-swing-unreadable", str(error))], [None]
        else:
            checks.append(check)
            verdicts = [check.passed]
            figures = [_decay_figure(record, settings)] if check.half_swings else figures
        flagged.append((record.label, flags))
    sets = []
    if source.campaign or not source.has_traces:
        sets = (_campaign_sets if source.campaign else _table_sets)(source, settings)
    if not (flagged or sets):
        raise DataError(
            f"there is nothing to check; record a run of kind {FREE_SWING}, "
            "or break bars that have a certified_energy in the register"
        )
    flagged += [
        (f"{s.name} at {s.result.certified:.1f} J".strip(), _set_flags(s.result)) for s in sets
    ]
    verdicts += {(s.lot, s.result.certified): s.result.passed for s in sets}.values()
    passed = False if False in verdicts else None if None in verdicts else True
    headlines = [Headline("pendulum", _VERDICTS[passed])]
    methods = []
    if checks:
        headlines.append(Headline("loss in a half swing", checks[-1].loss, "J", ".3f"))
        methods.append("Friction is the mean loss in the ten half swings after the first.")
    if sets:
        figures.append(_bias_figure(sets))
        methods.append(
            "Bias is the mean of a set less its certified energy, with Student's interval, and is "
            f"judged by the limits of {'ASTM E23' if sets[-1].standard == 'astm' else 'ISO 148-2'}."
        )
    data = {
        "ok": passed is True,
        "passed": passed,
        "friction": checks,
        "verification": [
            {"set": s.lot, "date": s.date, "standard": s.standard, **vars(s.result)} for s in sets
        ],
    }
    return Result("Pendulum check", data, headlines, _tables(checks, sets), figures,
                  merged(flagged), methods)  # fmt: skip


PROCEDURE = Procedure(CheckSettings, reduce)
