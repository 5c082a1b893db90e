"""What a procedure needs from a table or a rig, and how its column or channel is found."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from towlab.daq.errors import InputError, suggest
from towlab.daq.files.headings import parse_heading

ROLE_NAMES: set[str] = set()  # of every role defined so far, by which a mistyped one is told


@dataclass(frozen=True)
class Role:
    """A column or channel by its meaning.

    `quantity` is one of `units.QUANTITIES`, or None for text. `names` are its usual names in
    English, Spanish and German, best first; a trailing `*` stands for any ending. `unit` is
    assumed, and said to be, where a file gives none; without it such a file is refused.
    """

    name: str
    quantity: str | None
    names: tuple[str, ...] = ()
    required: bool = True
    unit: str | None = None

    def __post_init__(self) -> None:
        ROLE_NAMES.add(self.name)


TIME = Role(
    "time",
    "time",
    ("t", "tiempo", "zeit", "elapsed time", "total time", "test time", "running time", "prüfzeit",
     "laufzeit", "messzeit", "x value", "time *", "tiempo *", "zeit *", "date time"),
    unit="s",
)  # fmt: skip


@functools.lru_cache(maxsize=8192)
def plain(name: str) -> str:
    """A name without case, accents, spaces or punctuation, so that `R_T` is `rt`."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.sub(r"[\W_]+", "", "".join(c for c in letters if not unicodedata.combining(c)))


def rank_of(role: Role, name: str) -> int | None:
    """0 for the role's own name, 1 for the first of its usual names, and so on."""
    found = plain(name)
    for rank, usual in enumerate((role.name, *role.names)):
        if found == plain(usual) or (usual.endswith("*") and found.startswith(plain(usual))):
            return rank
    return None


def candidates(role: Role, names: Sequence[str]) -> list[list[int]]:
    """For each of the role's usual names that occurs, best first, the indices that bear it."""
    ranks = [rank_of(role, name) for name in names]
    found = sorted({rank for rank in ranks if rank is not None})
    return [[i for i, its in enumerate(ranks) if its == rank] for rank in found]


def find_named(wanted: str, names: Sequence[str], where: str) -> int:
    """The index of the column or channel that the user named, with or without its unit."""
    less_unit = parse_heading(wanted).name
    for same, sought in ((str, wanted), (plain, wanted), (plain, less_unit)):
        found = [i for i, name in enumerate(names) if same(name) == same(sought)]
        if len(found) == 1:
            return found[0]
    raise InputError(f"{where}: nothing, or more than one, is named {wanted!r}; "
                     f"{suggest(wanted, names)}")  # fmt: skip


def find_role(
    role: Role, names: Sequence[str], chosen: Mapping[str, str], where: str
) -> int | None:
    """The index of the one name that plays the role. `chosen` is the user's `--column`."""
    if role.name in chosen:
        return find_named(chosen[role.name], names, where)
    ranks = candidates(role, names)
    mend = f"name it with --column {role.name}=NAME"
    if ranks and len(ranks[0]) > 1:
        rivals = " or ".join(repr(names[i]) for i in ranks[0])
        raise InputError(f"{where}: {role.name} could be {rivals}; {mend}")
    if not ranks and role.required:
        raise InputError(f"{where}: found no {role.name} among {', '.join(names)}; {mend}")
    return ranks[0][0] if ranks else None
