"""Makes docs/images: the console on a simulated tank day, and the El Pardo figure.

Run it from the project's folder: python docs/pictures.py
"""

import asyncio
import html
import re
import sys
import tempfile
import unicodedata
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
sys.path.insert(0, str(ROOT / "tests"))

from towlab.lab.catalogue import procedure  # noqa: E402
from towlab.lab.render.image import save  # noqa: E402

from support.console import console  # noqa: E402
from support.recording import record_day, simulated_process  # noqa: E402

CELL, LINE, BASELINE = 12.2, 24.4, 18.5  # the grid of Rich's SVG, in its pixels
FONTS = '"DejaVu Sans Mono", Menlo, Consolas, monospace'
TEXT = re.compile(r'<text class="([\w-]+-r\d+)" x="([\d.]+)" y="([\d.]+)"[^>]*>([^<]*)</text>')
# Of each braille dot, in the order of its bits: column and row.
DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def _braille(char, x, y):
    places = (place for bit, place in enumerate(DOTS) if (ord(char) - 0x2800) >> bit & 1)
    return "".join(
        f"M{x + (column + 0.5) * CELL / 2:.0f} {y + (row + 0.5) * LINE / 4:.0f}h.1"
        for column, row in places
    )


def _rule(name, x, y):
    """A box-drawing character, from the directions in its Unicode name."""
    across, down = x + CELL / 2, y + LINE / 2
    inset = 0.2 if "DASH" in name else 0
    ends = {
        "LEFT|HORIZONTAL": (x + inset * CELL, down),
        "RIGHT|HORIZONTAL": (x + (1 - inset) * CELL, down),
        "UP|VERTICAL": (across, y + inset * LINE),
        "DOWN|VERTICAL": (across, y + (1 - inset) * LINE),
    }
    found = [f"{a:.1f} {b:.1f}" for way, (a, b) in ends.items() if re.search(rf"\b({way})\b", name)]
    middle = f"{across:.1f} {down:.1f}"
    if "ARC" in name:
        return f"M{found[0]}Q{middle} {found[1]}"
    return "".join(f"M{middle}L{end}" for end in found)


def portable(svg):
    """Textual's screenshot, made to look the same with any font and with no link to one.

    Few fonts have braille at the width of a cell, so dots and rules become paths.
    """
    colours = dict(re.findall(r"\.([\w-]+-r\d+) \{ fill: (#\w+)", svg))
    dots, rules = defaultdict(str), defaultdict(str)

    def redraw(match):
        style, left, base = match[1], float(match[2]), float(match[3])
        words = []
        for part in re.finditer(r"[!-~]+|\S", html.unescape(match[4])):
            text, x = part[0], left + part.start() * CELL
            name = unicodedata.name(text[0], "")
            if name.startswith("BRAILLE"):
                dots[colours[style]] += _braille(text, x, base - BASELINE)
            elif name.startswith("BOX DRAWINGS"):
                rules[colours[style]] += _rule(name, x, base - BASELINE)
            else:
                length = f' textLength="{len(text) * CELL:.1f}"' if len(text) > 1 else ""
                words.append(f'<text x="{x:.1f}" y="{base}"{length}>{html.escape(text)}</text>')
        return f'<g class="{style}">{"".join(words)}</g>' if words else ""

    svg = TEXT.sub(redraw, re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL))
    paths = [
        f'<path d="{d}" stroke="{colour}" stroke-width="{width}"/>'
        for drawn, width in ((rules, 1.6), (dots, 4))
        for colour, d in drawn.items()
    ]
    drawing = f'<g stroke-linecap="round" fill="none">{"".join(paths)}</g>'
    svg = re.sub(r'<g class="[\w-]+-matrix">', lambda match: match[0] + drawing, svg)
    svg = re.sub(r"<!--.*?-->", "", svg.replace("Fira Code, monospace", FONTS))
    return re.sub(r"\n\s*\n", "\n", svg)


async def _shoot(operator, name):
    operator.app.clear_notifications()
    await asyncio.sleep(0.3)
    picture = portable(operator.app.export_screenshot(title="towlab monitor"))
    (IMAGES / f"{name}.svg").write_text(picture, encoding="utf-8")


async def _tank_day(path):
    async with console(path, size=(150, 42)) as operator:
        await operator.sees("TANK CALM", "1+k")
        await operator.press("z", "2", "t")
        await operator.fill("1.5 to 2.1 by 0.2")
        await operator.press("1", "p", "-")
        await operator.told("Next")
        await operator.press("g")
        await operator.until(
            lambda: (run := operator.state.run) and operator.state.now > run.start + 24
        )
        await _shoot(operator, "console")
        await operator.until(lambda: operator.state.last_run.status == "complete")
        await operator.press("d", "3", "down", "enter")
        await operator.sees("found automatically")
        await _shoot(operator, "console-runs")
    async with console(path, size=(80, 24)) as operator:
        await operator.press("4", "r")
        await operator.sees("1+k", "log Rn")
        await _shoot(operator, "console-results")


def main():
    IMAGES.mkdir(exist_ok=True)
    examples = ROOT / "examples"
    models = examples / "geosim_models.csv"
    result = procedure("form-factor").run(
        examples / "geosim_runs.csv", models=models, line="hughes"
    )
    save(result.figures[:1], IMAGES / "el-pardo.png")
    with tempfile.TemporaryDirectory() as folder:
        record_day(Path(folder) / "campaign.db", "resistance")
        with simulated_process(Path(folder), "resistance", speed=1) as live:
            asyncio.run(_tank_day(live.path))


if __name__ == "__main__":
    main()
