"""The two ways in which work stops. Each message names the cause and the mend."""

from collections.abc import Iterable


class InputError(ValueError):
    """A user's file, key or option is wrong (exit status 2)."""


class RecordingError(RuntimeError):
    """A device, the disk or another process is in the way (exit status 1)."""


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest valid one, or else all of them."""
    import difflib

    names = list(valid)
    if near := difflib.get_close_matches(wrong, names, n=1):
        return f"did you mean {near[0]!r}?"
    return f"choose from {', '.join(names)}" if names else "there are none"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
