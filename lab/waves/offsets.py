"""A table of offsets: a row for each point, or a grid of stations by waterlines."""

import re
from dataclasses import replace

import numpy as np

from towlab.analysis.results import Floats
from towlab.daq.roles import Role
from towlab.daq.units import to_si
from towlab.lab.source import Source

_X = Role("x", "length", ("station x", "longitudinal position", "station", "spant"), unit="m")
_Z = Role("z", "length", ("height", "waterline", "altura", "höhe", "wasserlinie"), unit="m")
_Y = Role(
    "half_breadth",
    "length",
    ("y", "half beam", "half width", "offset", "semimanga", "halbe breite", "halbbreite"),
    unit="m",
)
_WATERLINE = re.compile(r"(?:wl|z|la|waterline)\s*=?\s*(\d+(?:[.,]\d+)?)", re.IGNORECASE)


def _from_grid(source: Source, heights: dict[str, float]) -> tuple[Floats, Floats, Floats]:
    """An empty cell is a waterline that the station does not reach."""
    unit, points = source.settings.unit.get(_Z.name, "m"), []
    optional = replace(_Y, required=False)
    for heading, height in heights.items():
        table = source.table((_X, optional), {_Y.name: heading})
        y = table.get(_Y.name, np.full(len(table.rows), np.nan))
        z = np.full(len(y), to_si(height, unit, "length"))
        points.append(np.c_[table[_X.name], z, y][np.isfinite(y)])
    source.notes.append(f"each heading's number is taken as a height above the keel, in {unit}")
    x, z, y = np.concatenate(points).T
    return x, z, y


def read_offsets(source: Source) -> tuple[Floats, Floats, Floats]:
    """x towards the bow, z up from the keel, and the half-breadth."""
    heights = {
        heading.text: float(found[1].replace(",", "."))
        for heading in source.file_table.headings
        if (found := _WATERLINE.fullmatch(heading.name))
    }
    if len(heights) > 1 and not source.file_table.has(_Y):
        return _from_grid(source, heights)
    table = source.table((_X, _Z, _Y))
    return table[_X.name], table[_Z.name], table[_Y.name]
