"""The test matrix: what is to be run, typed in or read from a table, and what has been."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from towlab.daq.details import DETAILS, parse_details
from towlab.daq.errors import InputError
from towlab.daq.files.options import ReadOptions
from towlab.daq.roles import Role
from towlab.daq.store.rows import PlanItem, Run
from towlab.daq.units import parse_quantity, si_unit
from towlab.lab.catalogue import check_kind
from towlab.lab.result import Result
from towlab.lab.run_log import details_text

Item = dict[str, Any]  # kind, subject and details, as the `plan` edit takes them
MOST_ITEMS = 2000

# The details that are settled before a run of each kind.
PLANNED = {
    "resistance": ("speed",),
    "open-water": ("speed", "rps"),
    "propulsion": ("speed", "rps"),
    "waves": ("period", "height"),
    "motions": ("period", "height", "speed"),
    "decay": ("angle",),
    "charpy": ("temperature",),
    "van-der-veen": ("temperature",),
}
_NAMES = {
    "speed": ("v", "vm", "va", "carriage speed", "velocity", "velocidad", "geschwindigkeit"),
    "rps": ("n", "rpm", "revolutions", "revoluciones", "drehzahl"),
    "period": ("tp", "wave period", "periodo", "periode"),
    "height": ("h", "hs", "wave height", "altura", "wellenhöhe", "höhe"),
    "angle": ("heel", "ángulo", "winkel"),
    "temperature": ("temp", "test temperature", "temperatura", "temperatur"),
}
_SUBJECTS = ("model", "propeller", "specimen", "bar", "modelo", "hélice", "probeta", "modell",
             "probe")  # fmt: skip
_NUMBER = r"[-+−]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_VALUE = rf"{_NUMBER}(?:\s*(?!(?:to|by)\b)[^\s\d;,.+−-][^\s;,]*)?"
_TERM = re.compile(rf"({_VALUE})(?:\s+to\s+({_VALUE})\s+by\s+({_VALUE}))?(?:\s*;\s*|,?\s+|$)")


def described(run: Run) -> tuple[str, str | None, Mapping[str, Any]]:
    """The kind, subject and details, as `summary` and `fulfils` take them."""
    return run.kind, run.subject.name if run.subject else None, run.details


def summary(kind: str, subject: str | None, details: Mapping[str, Any]) -> str:
    return " · ".join(filter(None, [kind, subject, details_text(details)]))


def values_of(key: str, text: str) -> list[float]:
    """In SI, from `0.8 1,0 1.2`, `0.8 to 1.6 by 0.2` or `8 10 12 kn`.

    A comma within a number is a decimal mark. A unit given only at the end holds for all.
    """
    terms, at, text = [], 0, text.strip()
    while at < len(text):
        if not (match := _TERM.match(text, at)):
            raise InputError(
                f"{key}: cannot read {text[at:]!r}; give numbers with spaces between them, "
                "or a range such as 0.8 to 1.6 by 0.2"
            )
        terms.append([part for part in match.groups() if part])
        at = match.end()
    units = [re.sub(f"^{_NUMBER}", "", part).strip() for term in terms for part in term]
    if any(units[:-1]) and not all(units):
        raise InputError(f"{key}: give the unit once at the end, or after every number")
    shared = units[-1] if units and not any(units[:-1]) else ""

    def si(part: str) -> float:
        bare = re.fullmatch(_NUMBER, part)
        return float(parse_details({key: part + shared if bare else part})[key])

    values = []
    for first, *rest in terms:
        if rest:
            step = si(rest[1]) - si(re.sub(f"^{_NUMBER}", "0", rest[1]))  # 10 °F is no -12 °C
            values += _range(key, si(first), si(rest[0]), abs(step))
        else:
            values.append(si(first))
    return [float(f"{value:.12g}") + 0.0 for value in values]


def _range(key: str, first: float, last: float, step: float) -> list[float]:
    if not step or abs(last - first) / step > MOST_ITEMS:
        raise InputError(f"{key}: that range has over {MOST_ITEMS} values; take a larger step")
    count = math.floor(abs(last - first) / step + 1e-9) + 1
    return [round(first + math.copysign(step, last - first) * n, 12) for n in range(count)]


def _limited(count: float) -> None:
    if count > MOST_ITEMS:
        raise InputError(f"that makes {count:.0f} runs; add {MOST_ITEMS} at most at a time")


def _repeats(number: float, where: str = "") -> int:
    if number < 1 or number % 1:
        raise InputError(f"{where}repeats: give a whole number from 1, not {number:g}")
    _limited(number)
    return int(number)


def matrix(
    kind: str, subjects: Sequence[str], typed: Mapping[str, str], repeats: str = ""
) -> list[Item]:
    """Every combination of the subjects and of each detail's typed values."""
    check_kind(kind, "kind")
    lists = {key: values_of(key, text) for key, text in typed.items() if text.strip()}
    times = _repeats(parse_quantity(repeats or 1, "number"))
    _limited(math.prod(map(len, lists.values())) * max(len(subjects), 1) * times)
    return [
        {"kind": kind, "subject": subject or None, "details": dict(zip(lists, values, strict=True))}
        for subject, *values in itertools.product(subjects or [""], *lists.values())
        for _ in range(times)
    ]


def read_plan(path: Path, kind: str, subject: str | None = None) -> list[Item]:
    """A row for each run. `kind` and `subject` hold where the table gives none."""
    from towlab.daq.files.table import read_table

    roles = [
        Role("kind", None, ("test", "ensayo", "versuch"), required=False),
        Role("subject", None, _SUBJECTS, required=False),
        Role("repeats", "number", ("repeticiones", "wiederholungen"), required=False),
        *(Role(key, DETAILS[key], names, required=False) for key, names in _NAMES.items()),
    ]
    columns = read_table(path, ReadOptions()).take(roles)
    if not set(columns) - {"kind", "repeats"}:
        known = ", ".join(f"{key} [{si_unit(DETAILS[key])}]" for key in _NAMES)
        raise InputError(f"{path}: found no column to plan by; name them subject, {known}")
    items: list[Item] = []
    for place, number in enumerate(columns.rows):
        cells = {role: values[place] for role, values in columns.items()}
        row = {k: v for k, v in cells.items() if (v if isinstance(v, str) else math.isfinite(v))}
        where = f"{path}: row {number}: "
        its_kind = row.get("kind", kind).lower()
        check_kind(its_kind, f"{where}kind")
        details = {key: float(row[key]) for key in _NAMES if key in row}
        if details or "subject" in row:
            item = {"kind": its_kind, "subject": row.get("subject", subject), "details": details}
            items += [item] * _repeats(row.get("repeats", 1), where)
            _limited(len(items))
    return items


def advised(kind: str, advice: Result) -> list[Item]:
    """The runs that a kind's advice procedure asks for."""
    data = advice.to_dict()
    if kind == "charpy":
        wanted = [(None, "temperature", data["temperature"])]
    else:
        wanted = [(tow["model"], "speed", tow["speed"]) for tow in data["advice"]]
    return [
        {"kind": kind, "subject": subject or None, "details": {key: float(f"{value:.4g}")}}
        for subject, key, value in wanted
        if value is not None
    ]


def fulfils(kind: str, subject: str | None, details: Mapping[str, Any], item: PlanItem) -> bool:
    """Numbers match to the four figures that the console shows."""

    def same(planned: Any, given: Any) -> bool:
        if isinstance(planned, int | float) and isinstance(given, int | float):
            return math.isclose(planned, given, rel_tol=6e-4, abs_tol=1e-9)
        return bool(planned == given)

    return (
        kind == item.kind
        and item.subject in (None, subject)
        and all(same(value, details.get(key)) for key, value in item.details.items())
    )


def ticked(plan: Iterable[PlanItem], runs: Iterable[Run]) -> dict[int, Run]:
    """The run that did each item, by the item's id. An excluded or interrupted run does none."""
    free: defaultdict[str, list[Run]] = defaultdict(list)
    for run in runs:
        if not run.excluded and run.status != "interrupted":
            free[run.kind].append(run)
    done = {}
    # The most particular items choose first, so that a loose one does not take their runs.
    for item in sorted(plan, key=lambda item: -len(item.details) - bool(item.subject)):
        for place, run in enumerate(free[item.kind]):
            if fulfils(*described(run), item):
                done[item.id] = free[item.kind].pop(place)
                break
    return done
