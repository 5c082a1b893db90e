"""Text for the screen. It is never parsed as markup, so `Force [N]` and notes show as typed."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime

from textual.content import Content

from towlab.lab.render.curves import one_line
from towlab.lab.result import Result

KEY = "bold $text-accent"
MUTED = "$foreground 65%"
GOOD, WARNING, BAD = "$text-success", "$text-warning", "bold $text-error"


def plain(text: str, style: str = "") -> Content:
    return Content.styled(one_line(text), style) if style else Content(one_line(text))


def lines(parts: Iterable[Content]) -> Content:
    return Content("\n").join(parts)


def spaced(parts: Iterable[Content], gap: int = 3) -> Content:
    return Content(" " * gap).join(part for part in parts if part.plain)


def flowed(parts: Iterable[Content], width: int, most: int, gap: int = 2) -> Content:
    """In up to `most` lines. A part is never split, and those that do not fit are counted."""
    waiting, rows = [part for part in parts if part.plain], [Content()]
    while waiting:
        longer = spaced([rows[-1], waiting[0]], gap)
        reserve = 5 if len(rows) == most and len(waiting) > 1 else 0
        if not rows[-1].plain or longer.cell_length + reserve <= width:
            rows[-1], waiting = longer, waiting[1:]
        elif len(rows) < most:
            rows.append(Content())
        else:
            rows[-1] += plain(f"  +{len(waiting)}", MUTED)
            break
    return lines(rows)


def labelled(label: str, value: str, style: str = "bold") -> Content:
    return plain(f"{label} ", MUTED) + plain(value, style)


def keys_line(keys: Mapping[str, str]) -> Content:
    return spaced((plain(key, KEY) + plain(f" {does}", MUTED) for key, does in keys.items()), 2)


def headlines(result: Result) -> list[Content]:
    return [labelled(headline.label, headline.text) for headline in result.headlines]


def warnings(result: Result) -> list[Content]:
    return [plain(f"! {warning.message}", WARNING) for warning in result.warnings]


def clock(seconds: float) -> str:
    """As 4:07, or 1:04:07."""
    minutes, rest = divmod(int(max(seconds, 0)), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
    )


def ago(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.{1 if seconds < 10 else 0}f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.0f} h"


def local_time(stamp: str) -> str:
    """A stored time by this computer's clock: the hour if it is today, or else the date too."""
    when = datetime.fromisoformat(stamp).astimezone()
    return f"{when:%H:%M:%S}" if when.date() == date.today() else f"{when:%Y-%m-%d %H:%M}"
