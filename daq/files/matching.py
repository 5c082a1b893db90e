"""Which column plays which role, by its name and its unit."""

from collections.abc import Sequence
from dataclasses import dataclass

from towlab.daq.errors import suggest
from towlab.daq.files.headings import Heading
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.report import Report
from towlab.daq.roles import Role, plain, rank_of
from towlab.daq.units import quantity_of, tabled


@dataclass(frozen=True)
class Match:
    """The column's values are `factor` times the role's, in `unit` ("" if none is given)."""

    column: int
    unit: str
    factor: float
    rank: int


def _is_called(heading: Heading, wanted: str, quantity: str | None = None) -> bool:
    names = (heading.text, heading.name, *(name for name, _, _ in heading.readings(quantity)))
    return plain(wanted) in map(plain, names) if plain(wanted) else wanted in names


def find_column(wanted: str, headings: Sequence[Heading], quantity: str | None = None) -> list[int]:
    """The columns that the user may mean, by a name with or without its unit."""
    for found in (
        [i for i, h in enumerate(headings) if wanted == h.name],
        [i for i, h in enumerate(headings) if wanted == h.text],
        [i for i, h in enumerate(headings) if plain(wanted) == plain(h.text)],
        [i for i, h in enumerate(headings) if _is_called(h, wanted, quantity)],
    ):
        if found:
            return found
    return [int(wanted) - 1] if wanted.isdecimal() and 0 < int(wanted) <= len(headings) else []


def given_unit(heading: Heading, role: str | None, options: ReadOptions) -> str:
    """What `--unit` says of a column, by its role or its name."""
    by_name = (unit for name, unit in options.unit.items() if _is_called(heading, name))
    return options.unit.get(role or "") or next(by_name, "")


def _match(role: Role, column: int, heading: Heading, options: ReadOptions) -> Match:
    """The rank is -1 if the role does not go by this name."""
    readings = list(heading.readings(role.quantity))
    ranks = [rank_of(role, name) for name, _, _ in readings]
    rank = min((rank for rank in ranks if rank is not None), default=-1)
    whole = ranks[0] is not None and not (role.name, *role.names)[ranks[0]].endswith("*")
    if whole:  # R_T is a name, not R in tonnes
        unit, factor = heading.stated, 1.0
    else:
        fitting = [r for r, its in zip(readings, ranks, strict=True) if rank < 0 or its is not None]
        if rank < 0 and not heading.stated:  # only a real unit, not any word in brackets
            fitting = [r for r in fitting if r[2] != 1 or tabled(r[1], role.quantity or "number")]
        _, unit, factor = next((r for r in fitting if r[1] or r[2] != 1), readings[0])
    return Match(column, given_unit(heading, role.name, options) or unit, factor, rank)


def _suits(role: Role, unit: str) -> bool:
    """False only for a usual unit of something else: `T [°C]` is no thrust."""
    if role.quantity is None or not unit or tabled(unit, role.quantity):
        return True
    return quantity_of(unit) in (None, "number")


def matches(role: Role, headings: Sequence[Heading], options: ReadOptions) -> list[Match]:
    """Every column that could play the role, the likeliest first."""
    found = (_match(role, i, heading, options) for i, heading in enumerate(headings))
    is_told = role.name in options.unit  # then a wrong unit is the option's fault
    fitting = (m for m in found if m.rank >= 0 and (is_told or _suits(role, m.unit)))
    return sorted(fitting, key=lambda match: (match.rank, match.factor != 1))


def _named(role: Role, headings: Sequence[Heading], options: ReadOptions, report: Report) -> Match:
    wanted = options.column[role.name]
    found = find_column(wanted, headings, role.quantity)
    if len(found) != 1:
        mend = suggest(wanted, (headings[i].name for i in found or range(len(headings))))
        raise report.error(f"{'several columns are' if found else 'no column is'} named "
                           f"{wanted!r}; {mend}")  # fmt: skip
    return _match(role, found[0], headings[found[0]], options)


def _settle(
    rivals: list[Role], left: dict[Role, list[Match]], heading: Heading, report: Report
) -> Role:
    """Which of several roles gets the column that each would take first."""
    for keeps in (
        lambda role: left[role][0].rank == 0,
        lambda role: len(left[role]) == 1,
        lambda role: role.required,
    ):
        rivals = [role for role in rivals if keeps(role)] or rivals
    if len(rivals) > 1 and len(left[rivals[0]]) == 1:
        raise report.error(
            f"{heading.text!r} could be {' or '.join(role.name for role in rivals)}; give its "
            f"unit in the header, or say which with --column ROLE={heading.name}"
        )
    return rivals[0]


def _missing(role: Role, headings: Sequence[Heading], options: ReadOptions) -> str:
    for column, heading in enumerate(headings):
        match = _match(role, column, heading, options)
        if match.rank >= 0 and not _suits(role, match.unit):
            return (f"{heading.text!r} is in {match.unit}, which is not a unit of {role.quantity}; "
                    f"give --unit {role.name}=UNIT or --column {role.name}=NAME")  # fmt: skip
    names = ", ".join(heading.text for heading in headings[:30])
    return f"found no {role.name} among {names}; name it with --column {role.name}=NAME"


def assign(
    roles: Sequence[Role], headings: Sequence[Heading], options: ReadOptions, report: Report
) -> dict[str, Match]:
    """By role name. No column serves two roles, unless the user names it for both."""
    taken = {
        r.name: _named(r, headings, options, report) for r in roles if r.name in options.column
    }
    left = {role: matches(role, headings, options) for role in roles if role.name not in taken}
    while True:
        used = {match.column for match in taken.values()}
        left = {role: [m for m in found if m.column not in used] for role, found in left.items()}
        if not (left := {role: found for role, found in left.items() if found}):
            break
        column = min((found[0] for found in left.values()), key=lambda match: match.rank).column
        rivals = [role for role, found in left.items() if found[0].column == column]
        role = _settle(rivals, left, headings[column], report)
        best, *others = left.pop(role)
        if tied := [m for m in others if (m.rank, m.factor) == (best.rank, best.factor)]:
            names = " or ".join(repr(headings[m.column].name) for m in (best, *tied))
            raise report.error(f"{role.name} could be {names}; name it with "
                               f"--column {role.name}=NAME")  # fmt: skip
        taken[role.name] = best
    for role in roles:
        if role.required and role.name not in taken:
            raise report.error(_missing(role, headings, options))
    return {role.name: taken[role.name] for role in roles if role.name in taken}
