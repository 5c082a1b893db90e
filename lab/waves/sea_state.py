"""`sea-state`: the ship's response spectra and significant values in a sea."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from towlab.analysis.results import Caveat, DataError, Floats
from towlab.analysis.waves.dispersion import HEAD_SEAS
from towlab.analysis.waves.response import ANGLES
from towlab.analysis.waves.sea_state import SeaResponse, Transfer, sea_response
from towlab.analysis.waves.targets import NAMES, Sea, Shape, developed_period
from towlab.daq.fields import Angle, Duration, Length, Number, Scale
from towlab.daq.units import from_si
from towlab.lab.figure import Figure, Series
from towlab.lab.procedure import Procedure
from towlab.lab.result import Cell, Column, Headline, Result, Table
from towlab.lab.settings import Settings
from towlab.lab.source import Source
from towlab.lab.waves.transfer import Condition, conditions

FEWEST_POINTS = 3
_MOST_BEYOND = 0.2
_WIDEST_STEP = 1.25  # between neighbouring frequencies: wider, and a resonance can hide there
_DOUBTS = {
    "too-few-points": f"left out, with under {FEWEST_POINTS} wavelengths",
    "beyond-transfer-function": (
        "much of the response may lie in longer or shorter waves than the transfer function covers"
    ),
    "coarse-transfer-function": (
        "the points are far apart where the response is greatest, so a peak may be missed"
    ),
}


class SeaStateSettings(Settings):
    hs: Length = Field(gt=0, description="The sea's significant wave height, at ship scale.")
    tp: Duration | None = Field(
        None, gt=0, description="Its peak period; by default that of a fully developed sea."
    )
    spectrum: Shape = Field("ittc", description="Its spectrum.")
    gamma: Number = Field(3.3, ge=1, le=20, description="JONSWAP's peak enhancement.")
    ship_length: Length | None = Field(None, gt=0, description="For a table by λ/L and Fn.")
    scale: Scale | None = Field(None, gt=0, description="For a table by model period and speed.")
    heading: Angle = Field(HEAD_SEAS, description="That of the transfer function; 180deg is head.")
    duration: Duration = Field(
        10800.0, gt=0, description="The time in which to expect the maximum."
    )


@dataclass(frozen=True)
class Row:
    condition: Condition
    motion: str
    response: SeaResponse

    @property
    def at(self) -> str:
        knots = f"{from_si(self.condition.speed, 'kn', 'speed'):.1f} kn"
        return f"{self.condition.model}, {knots}" if self.condition.model else knots

    @property
    def unit(self) -> tuple[str, float]:
        return ("deg", math.degrees(1)) if self.motion in ANGLES else ("m", 1.0)


def _doubts(transfer: Transfer, response: SeaResponse) -> list[str]:
    known = np.unique(transfer.frequency)
    if len(known) < FEWEST_POINTS:
        return ["too-few-points"]
    peak = np.searchsorted(known, response.frequency[np.argmax(response.density)])
    near = known[max(peak - 1, 0) : peak + 1]
    checks = {
        "beyond-transfer-function": response.beyond > _MOST_BEYOND,
        "coarse-transfer-function": near[-1] / near[0] > _WIDEST_STEP,
    }
    return [code for code, holds in checks.items() if holds]


def _rows(
    found: list[Condition], sea: Sea, settings: SeaStateSettings
) -> tuple[list[Row], list[Caveat]]:
    rows = []
    doubts: dict[str, list[str]] = {}
    for at in found:
        for transfer in at.transfers:
            response = sea_response(transfer, sea, at.speed, settings.heading, settings.duration)
            row, codes = Row(at, transfer.motion, response), _doubts(transfer, response)
            if "too-few-points" not in codes:
                rows.append(row)
            for code in codes:
                doubts.setdefault(code, []).append(f"{row.motion} at {row.at}")
    if not rows:
        raise DataError(f"a transfer function takes {FEWEST_POINTS} or more wavelengths at a speed")
    return rows, [Caveat(code, f"{'; '.join(w)}: {_DOUBTS[code]}") for code, w in doubts.items()]


def _shown(row: Row, sea: Sea) -> tuple[Floats, Floats]:
    frequency, density = row.response.frequency[::4], row.response.density[::4]
    keep = (frequency > 0.45 / sea.tp) & (frequency < 3.5 / sea.tp)
    return frequency[keep], density[keep]


def _data(row: Row, sea: Sea) -> dict[str, Any]:
    return {
        "model": row.condition.model,
        "speed": row.condition.speed,
        "motion": row.motion,
        "significant_amplitude": row.response.significant,
        "rms": row.response.significant.value / 2,
        "most_probable_maximum": row.response.most_probable_maximum,
        "tz": row.response.period,
        "spectrum": dict(zip(("frequency", "density"), _shown(row, sea), strict=True)),
    }


def _figures(rows: list[Row], sea: Sea) -> list[Figure]:
    figures = []
    for motion in dict.fromkeys(row.motion for row in rows):
        own = [row for row in rows if row.motion == motion]
        unit, size = own[0].unit
        series = [Series(row.at, f, size**2 * s) for row in own for f, s in [_shown(row, sea)]]
        if motion not in ANGLES:
            frequency = _shown(own[0], sea)[0]
            series.append(Series("the sea", frequency, sea.density(frequency), "dashed"))
        axes = "wave frequency [Hz]", f"density [{unit}²/Hz]"
        figures.append(Figure(f"Spectrum of the {motion}", *axes, series))
    return figures


def reduce(source: Source, settings: SeaStateSettings) -> Result:
    """The ship's response spectra and significant amplitudes in a long-crested sea.

    The transfer function is a campaign in waves, or a table such as `motions --output` and
    `seakeeping --output` write: translations per wave amplitude, and angles per wave slope.
    """
    period = settings.tp or developed_period(settings.hs)
    sea = Sea(settings.spectrum, settings.hs, period, settings.gamma)
    found = conditions(source, settings.ship_length, settings.scale, settings.heading)
    rows, warnings = _rows(found, sea, settings)
    columns = [
        Column("at"), Column("motion"), Column("unit"), Column("significant amplitude", "", ".2f"),
        Column("likeliest maximum", "", ".2f"), Column("Tz", "s", ".1f"),
    ]  # fmt: skip
    cells: list[list[Cell]] = [
        [
            row.at, row.motion, row.unit[0], row.response.significant.scaled(row.unit[1]),
            row.response.most_probable_maximum * row.unit[1], row.response.period,
        ]
        for row in rows
    ]  # fmt: skip
    worst = {
        row.motion: row for row in sorted(rows, key=lambda row: row.response.significant.value)
    }
    return Result(
        f"Ship in a sea of Hs {sea.hs:.3g} m and Tp {sea.tp:.3g} s ({NAMES[sea.shape]})",
        {"sea": sea, "responses": [_data(row, sea) for row in rows]},
        [
            Headline(
                f"Significant {row.motion} amplitude ({row.at})",
                row.response.significant.scaled(row.unit[1]), row.unit[0], ".2f",
            )
            for _, row in sorted(worst.items())
        ],
        [Table(f"Responses, with the maximum in {settings.duration / 3600:.3g} h", columns, cells)],
        _figures(rows, sea),
        warnings,
        [
            "Linear superposition in deep water: the response spectrum is the sea's times the "
            "squared transfer function, and the significant single amplitude is 2√m0.",
            "The interval holds the transfer function's own, taken as wholly correlated, and the "
            "bounds on it outside the wavelengths given.",
        ],
        [] if settings.tp else ["Tp is that of a fully developed sea; otherwise give --tp"],
    )  # fmt: skip


PROCEDURE = Procedure(SeaStateSettings, reduce)
