"""Makes docs/images: the console on a simulated tank day, and the El Pardo figure.

Run it from the project's folder: python docs/pictures.py
"""

import asyncio
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont
from rich.cells import cell_len
from rich.style import Style

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
sys.path.insert(0, str(ROOT / "tests"))

from support.commands import towlab  # noqa: E402
from support.console import console  # noqa: E402
from support.recording import record_day, simulated_process  # noqa: E402

# At this size the font's box-drawing characters meet from cell to cell.
FONT_SIZE, WIDTH, HEIGHT, BASELINE = 20, 12, 24, 19
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
# Of each braille dot, in the order of its bits: column and row. The font has no braille.
DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def _character(pen, char, x, y, colour, font):
    bits = ord(char) - 0x2800
    if 0 <= bits < 256:
        for column, row in (place for bit, place in enumerate(DOTS) if bits >> bit & 1):
            left, top = x + column * WIDTH // 2 + 1, y + row * HEIGHT // 4 + 1
            pen.ellipse((left, top, left + 3, top + 3), colour)
    elif char != " ":
        pen.text((x, y + BASELINE), char, colour, font, anchor="ls")


def photograph(rows, theme):
    """Rows of segments as a terminal with this theme shows them."""
    fonts = [
        ImageFont.truetype(FONTS / f"DejaVuSansMono{face}.ttf", FONT_SIZE) for face in ("", "-Bold")
    ]
    columns = max(sum(cell_len(segment.text) for segment in row) for row in rows)
    image = Image.new("RGB", (columns * WIDTH, len(rows) * HEIGHT), theme.background_color)
    pen = ImageDraw.Draw(image)
    for number, row in enumerate(rows):
        x, y = 0, number * HEIGHT
        for text, style, _ in row:
            style = style or Style()
            fore = style.color.get_truecolor(theme) if style.color else theme.foreground_color
            back = style.bgcolor.get_truecolor(theme) if style.bgcolor else theme.background_color
            if style.reverse:
                fore, back = back, fore
            end = x + cell_len(text) * WIDTH
            pen.rectangle((x, y, end, y + HEIGHT - 1), back)
            if style.underline:
                pen.line((x, y + HEIGHT - 2, end, y + HEIGHT - 2), fore)
            for char in text:
                _character(pen, char, x, y, fore, fonts[bool(style.bold)])
                x += cell_len(char) * WIDTH
    return image


def _shrink(image, name):
    small = image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(IMAGES / name, optimize=True)


async def _shoot(operator, name):
    operator.app.clear_notifications()
    await asyncio.sleep(0.3)
    _shrink(photograph(operator.strips, operator.app.ansi_theme), name)


async def _tank_day(path):
    async with console(path, size=(150, 42)) as operator:
        await operator.sees("TANK CALM", "1+k")
        await operator.press("z", "2", "t")
        await operator.fill("1.5 to 2.1 by 0.2")
        await operator.press("1", "p")
        await operator.told("Next")
        await operator.press("g")
        await operator.until(
            lambda: (run := operator.state.run) and operator.state.now > run.start + 26
        )
        await _shoot(operator, "console.png")
        await operator.until(lambda: operator.state.last_run.status == "complete")
        await operator.press("d", "3", "down", "enter")
        await operator.sees("found automatically")
        await _shoot(operator, "console-runs.png")


def main():
    IMAGES.mkdir(exist_ok=True)
    runs, models = (ROOT / "examples" / f"geosim_{name}.csv" for name in ("runs", "models"))
    with tempfile.TemporaryDirectory() as folder:
        figure = Path(folder) / "geosim.png"
        ran = towlab("form-factor", runs, "--models", models, "--line", "hughes", "--plot", figure)
        assert ran.code == 0, ran.err
        _shrink(Image.open(figure), figure.name)
        record_day(Path(folder) / "campaign.db", "resistance")
        with simulated_process(Path(folder), "resistance", speed=1) as live:
            asyncio.run(_tank_day(live.path))


if __name__ == "__main__":
    main()
