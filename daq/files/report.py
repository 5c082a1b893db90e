"""What a reader has to say about a file, beside its values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from towlab.daq.errors import InputError


@dataclass
class Report:
    """`notes` say how the file was read. `warnings` are (code, message), for what was lost."""

    where: str
    notes: list[str] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)
    metadata: dict[str, str] = field(default_factory=dict)
    sheet: str | None = None  # the one that was read, of a workbook
    hint: str = ""  # ends every error, where another sheet may be the one that was meant
    progress: Callable[[float], None] = field(default=lambda _: None)  # told the share read

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append((code, f"{self.where}: {message}"))

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}{self.hint}")


def listed(rows: Iterable[int], most: int = 8) -> str:
    """`row 3`, or `rows 3, 7-9 and 12 more`."""
    spans: list[list[int]] = []
    for row in sorted(rows):
        if spans and row == spans[-1][1] + 1:
            spans[-1][1] = row
        else:
            spans.append([row, row])
    text = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in spans[:most])
    if more := sum(b - a + 1 for a, b in spans[most:]):
        text += f" and {more} more"
    return f"row {text}" if text.isdigit() else f"rows {text}"


def quoted(text: object) -> str:
    """A user's text, short enough for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")
