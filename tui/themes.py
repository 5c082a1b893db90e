"""The light and dark themes, and what each makes of the terminal colours that plots use."""

from rich.color import Color
from rich.terminal_theme import TerminalTheme
from textual.theme import Theme

DARK = Theme(
    "towlab-dark",
    primary="#2b7bb9",
    secondary="#56b4e9",
    accent="#f0a830",
    warning="#f0a830",
    error="#e5484d",
    success="#2fbf8f",
    foreground="#dde5ec",
    background="#0f161d",
    surface="#16202a",
    panel="#1f2d3a",
    variables={"footer-background": "#1f2d3a"},
)
LIGHT = Theme(
    "towlab-light",
    primary="#0069a8",
    secondary="#0069a8",
    accent="#c25400",
    warning="#b36200",
    error="#c62828",
    success="#007a58",
    foreground="#17212b",
    background="#fbfcfd",
    surface="#eef2f6",
    panel="#dde5ec",
    dark=False,
    variables={"footer-background": "#dde5ec"},
)


def _terminal(theme: Theme, colours: str) -> TerminalTheme:
    """`colours` are grey, red, green, yellow, blue, magenta and cyan."""
    back, fore, *seven = (
        tuple(Color.parse(str(each)).get_truecolor())
        for each in (theme.background, theme.foreground, *colours.split())
    )
    return TerminalTheme(back, fore, [*seven, fore], [*seven, fore])  # type: ignore[arg-type,list-item]


# After Okabe and Ito, as in the image files.
DARK_INKS = _terminal(DARK, "#7d8c9a #ff6b6b #2fbf8f #f0a830 #56b4e9 #dc8fbd #7fe0e0")
LIGHT_INKS = _terminal(LIGHT, "#66737f #c62828 #007a58 #c25400 #0069a8 #a8478a #00808a")
