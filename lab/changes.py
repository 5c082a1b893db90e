"""What moved between two results of one procedure, and why."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

_IDENTITIES = ("run", "id", "name", "label", "group", "model", "method")
_PROSE = ("methods", "notes", "warnings")
# Another machine's arithmetic differs by about this much, and that is no movement.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Move:
    """`old` or `new` is None where the key came or went. `change` is a fraction of `old`."""

    key: str
    old: Any
    new: Any
    change: float | None


def _names(items: list[Any]) -> list[str]:
    """Items keep their names when one is dropped, which their places do not."""
    for key in _IDENTITIES:
        names = [item.get(key) if isinstance(item, dict) else None for item in items]
        if None not in names and len(set(map(str, names))) == len(items):
            return [f"{key} {name}" for name in names]
    return [str(place) for place in range(len(items))]


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):
        for name, item in value.items():
            if name not in _PROSE:
                is_estimate = name == "value" and "low" in value
                yield from _leaves(item, key if is_estimate else f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for name, item in zip(_names(value), value, strict=True):
            yield from _leaves(item, f"{key}[{name}]")
    elif value is not None:
        yield key, value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def moves(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[Move]:
    """Headline keys come first, and then the largest changes."""
    before, after = dict(_leaves(old)), dict(_leaves(new))
    found = []
    for key in before | after:
        a, b = before.get(key), after.get(key)
        if _is_number(a) and _is_number(b):
            if not math.isclose(before[key], after[key], rel_tol=TOLERANCE, abs_tol=1e-15):
                found.append(Move(key, a, b, (after[key] - before[key]) / abs(a) if a else None))
        elif a != b:
            found.append(Move(key, a, b, None))
    codes = [Counter(w["code"] for w in result.get("warnings", [])) for result in (old, new)]
    found += [Move("warning", code, None, None) for code in codes[0] - codes[1]]
    found += [Move("warning", None, code, None) for code in codes[1] - codes[0]]
    return sorted(found, key=lambda m: (m.key.count("[") + m.key.count("."), -abs(m.change or 0)))


def leading(found: list[Move], count: int) -> list[Move]:
    """For a short table: the first of each kind of key, such as `runs[...].ct`, and no ends."""
    kinds: dict[str, Move] = {}
    for move in found:
        if move.key == "warning" or not move.key.endswith((".low", ".high")):
            kind = re.sub(r"\[.*?\]", "", move.key) + (str(move) if move.key == "warning" else "")
            kinds.setdefault(kind, move)
    return list(kinds.values())[:count] or found[:count]


def _listed(runs: list[str]) -> str:
    return f"run {', '.join(runs)}" if len(runs) <= 6 else f"{len(runs)} runs"


def causes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """What differs between the inputs of two stored results."""
    before, after = old.get("runs", {}), new["runs"]
    found = [f"{_listed(added)} added"] if (added := [r for r in after if r not in before]) else []
    found += [f"{_listed(gone)} dropped"] if (gone := [r for r in before if r not in after]) else []
    for words, keys in {
        "calibration": ["calibrations"],
        "exclusion": ["excluded"],
        "window": ["window_start", "window_stop"],
        "description": ["kind", "subject_id", "details"],
    }.items():
        runs = [r for r in after if r in before and any(before[r][k] != after[r][k] for k in keys)]
        found += [f"{words} of {_listed(runs)}"] if runs else []
    files = old.get("files", {})
    return found + [f"the file of {n}" for n, d in new["files"].items() if files.get(n, d) != d]
