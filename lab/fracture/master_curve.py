"""`master-curve`: the reference temperature T0 from a table of fracture toughness tests."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from towlab.analysis.fracture import master_curve as e1921
from towlab.analysis.results import Caveat, DataError, Floats
from towlab.daq.errors import InputError
from towlab.daq.fields import Length, Number, Pressure
from towlab.daq.files.table import Columns
from towlab.daq.roles import Role, plain
from towlab.lab.figure import Figure, Series
from towlab.lab.fracture.batches import GROUP, TEMPERATURE, check_possible, merged
from towlab.lab.procedure import Procedure
from towlab.lab.result import Cell, Column, Headline, Result, Table
from towlab.lab.settings import Settings
from towlab.lab.source import Source

_ROLES = (
    TEMPERATURE,
    Role("toughness", "toughness", ("kjc", "kjc *", "kj *", "k", "kic", "fracture toughness",
         "tenacidad*", "bruchzähigkeit"), False, "MPa√m"),
    Role("j", "energy-per-area", ("jc", "j integral", "integral j"), False, "kJ/m2"),
    Role("thickness", "length", ("b", "specimen thickness", "espesor", "dicke"), False, "mm"),
    Role("ligament", "length", ("b0", "ligamento"), False, "mm"),
    Role("crack_growth", "length", ("crack extension", "tearing", "Δa", "delta a", "da",
         "rissfortschritt"), False, "mm"),
    Role("yield_strength", "pressure", ("yield", "yield stress", "rp02", "σys", "sys",
         "límite elástico", "streckgrenze"), False, "MPa"),
    Role("modulus", "pressure", ("youngs modulus", "e", "módulo*", "e modul"), False),
    Role("censored", None, ("censurado", "zensiert"), False),
    GROUP,
)  # fmt: skip
_POSSIBLE = {
    "temperature": (-273.15, 600.0, 1.0, "°C"),
    "toughness": (1e6, 5e9, 1e-6, "MPa√m"),
    "j": (10.0, 1e8, 1e-3, "kJ/m²"),
    "thickness": (1e-3, 0.5, 1e3, "mm"),
    "ligament": (5e-4, 1.0, 1e3, "mm"),
    "crack_growth": (0.0, 0.2, 1e3, "mm"),
    "yield_strength": (1e8, 3e9, 1e-6, "MPa"),
    "modulus": (1e11, 3e11, 1e-9, "GPa"),
}
_YES, _NO = {"1", "yes", "y", "true", "x", "si", "ja"}, {"", "0", "no", "n", "false", "nein"}
_METHODS = (
    "T0 by the multi-temperature likelihood of ASTM E1921, from results adjusted to 25.4 mm and "
    "within T0 ± 50 °C; results over K_Jc(limit), or after too much tearing, are censored.",
    "The interval is 1.96 √(β²/r + 4²) °C for r uncensored results, as in E1921.",
)


class MasterCurveSettings(Settings):
    thickness: Length | None = Field(
        None, ge=1e-3, le=0.5, description="The specimens' thickness, where no column gives it."
    )
    ligament: Length | None = Field(
        None, ge=5e-4, le=1, description="The uncracked ligament; the thickness unless given."
    )
    yield_strength: Pressure | None = Field(
        None, ge=1e8, le=3e9, description="The yield strength at room temperature, as in 450MPa."
    )
    modulus: Pressure | None = Field(
        None, ge=1e11, le=3e11, description="Young's modulus; 204 - T/16 GPa unless given."
    )
    poisson: Number = Field(0.3, ge=0, lt=0.5, description="Poisson's ratio; 0 for plane stress.")


def _column(columns: Columns, role: str, fallback: float | Floats | None = None) -> Floats:
    """The role's column, with `fallback` in its empty cells."""
    values = columns.get(role, np.full(len(columns.rows), np.nan))
    return np.where(np.isnan(values), np.nan if fallback is None else fallback, values)


def _marked(name: str, columns: Columns) -> NDArray[np.bool_]:
    words = [plain(cell) for cell in columns.get("censored", [""] * len(columns.rows))]
    for row, word in zip(columns.rows, words, strict=True):
        if word not in _YES | _NO:
            raise InputError(f"{name}, row {row}: censored is {word!r}; write yes or no")
    return np.array([word in _YES for word in words], bool)


def _specimens(source: Source, settings: MasterCurveSettings) -> dict[str, NDArray[Any]]:
    """Each row's toughness in MPa√m: as measured, and as it enters the likelihood at 1T."""
    columns = source.table(_ROLES)
    check_possible(columns, _POSSIBLE)
    temperature = columns["temperature"]
    modulus = _column(columns, "modulus", settings.modulus or e1921.steel_modulus(temperature))
    from_j = e1921.k_from_j(_column(columns, "j"), modulus, settings.poisson)
    listed = _column(columns, "toughness") / 1e6
    toughness = listed
    if np.isnan(listed).any() and np.isfinite(from_j).any():
        toughness = np.where(np.isnan(from_j), listed, from_j)
        source.notes.append("K is computed from J in every row that has one")
    thickness = _column(columns, "thickness", settings.thickness)
    for values, what, mend in (
        (toughness, "toughness or J", "--column toughness=NAME or --column j=NAME"),
        (thickness, "thickness", "--thickness or --column thickness=NAME"),
    ):
        if np.isnan(values).all():
            raise InputError(f"{source.name}: found no {what}; give it with {mend}")
        for i in np.flatnonzero(np.isnan(values))[:1]:
            row = columns.rows[i]
            raise InputError(f"{source.name}, row {row}: no {what}; fill it in, or --exclude {row}")
    room = settings.yield_strength
    strength = _column(
        columns, "yield_strength", e1921.yield_at(temperature, room) if room else None
    )
    if np.isnan(strength).any():
        message = (
            "without a yield strength no result is censored at K_Jc(limit), and T0 may come out "
            "too cold; give --yield-strength"
        )
        source.warnings.append(Caveat("limit-not-checked", message))
    if not settings.ligament and np.isnan(_column(columns, "ligament")).any():
        source.notes.append("the ligament is taken as equal to the thickness")
    ligament = _column(columns, "ligament", settings.ligament or thickness)
    return {
        "row": np.asarray(columns.rows),
        "group": np.array([name or "all" for name in columns.get("group", [""] * listed.size)]),
        "temperature": temperature,
        "toughness": toughness,
        "thickness": thickness,
        "ligament": ligament,
        "limit": e1921.capacity(ligament, strength, modulus, settings.poisson),
        "growth": _column(columns, "crack_growth"),
        "marked": _marked(source.name, columns),
    }


def _figure(
    name: str,
    temperature: Floats,
    one_t: Floats,
    censored: NDArray[np.bool_],
    found: e1921.Reference,
) -> Figure:
    t0, sound = found.provisional.value, found.counted & ~censored
    grid = np.linspace(
        min(temperature.min(), t0 - 50), min(max(temperature.max(), t0 + 50), t0 + 80)
    )
    low, median, high = (e1921.toughness_at(grid, t0, p) for p in (0.05, 0.5, 0.95))
    series = [
        Series("uncensored", temperature[sound], one_t[sound], "points", group=name),
        Series("median, 5 % to 95 %", grid, median, "line", low, high, group=name),
    ]
    if (bounds := found.counted & censored).any():
        series.append(Series("censored", temperature[bounds], one_t[bounds], "points"))
    if (far := ~found.counted).any():
        series.append(Series("out of range", temperature[far], one_t[far], "flagged", group=name))
    title = f"Master Curve of {name}".removesuffix(" of all")
    figure = Figure(title, "temperature [°C]", "KJc at 25.4 mm [MPa√m]", series)
    return replace(
        figure, y_range=(0.0, 1.05 * max(high.max(), one_t[found.counted].max(initial=0)))
    )


def _curve(
    name: str, tests: dict[str, NDArray[Any]]
) -> tuple[dict[str, Any], Figure, list[Caveat]]:
    used, censored = e1921.censor(
        *(tests[key] for key in ("toughness", "limit", "ligament", "growth", "marked"))
    )
    one_t = e1921.to_one_t(used, tests["thickness"])
    found = e1921.reference_temperature(tests["temperature"], one_t, censored)
    each = {
        "row": tests["row"],
        "temperature": tests["temperature"],
        "toughness": tests["toughness"] * 1e6,
        "toughness_1t": one_t * 1e6,
        "limit": tests["limit"] * 1e6,
        "censored": censored,
        "counted": found.counted,
    }
    data = {
        "group": name,
        "t0": found.provisional if found.valid else None,
        "provisional_t0": found.provisional,
        "valid": found.valid,
        "counted": int(found.counted.sum()),
        "uncensored": found.uncensored,
        "weight": found.weight,
        "specimens": [
            dict(zip(each, row, strict=True)) for row in zip(*each.values(), strict=True)
        ],
    }
    return data, _figure(name, tests["temperature"], one_t, censored, found), list(found.caveats)


def reduce(source: Source, settings: MasterCurveSettings) -> Result:
    """Find the Master Curve reference temperature T0 of ASTM E1921 from a table of K_Jc or J_c
    results, with size adjustment, censoring and the check of validity.
    """
    tests = _specimens(source, settings)
    names = list(dict.fromkeys(tests["group"].tolist()))
    curves, figures, caveats = [], [], []
    for name in names:
        try:
            data, figure, told = _curve(
                name, {k: v[tests["group"] == name] for k, v in tests.items()}
            )
            figures.append(figure)
        except DataError as error:
            if len(names) == 1:
                raise
            data = {"group": name, "t0": None, "provisional_t0": None, "valid": False}
            told = [Caveat("no-curve", str(error))]
        curves.append(data)
        caveats += [(name, caveat) for caveat in told]
    columns = [Column("group"), Column("within ± 50 °C"), Column("uncensored")]
    columns += [Column("weight", spec=".2f"), Column("T0", "°C", ".1f"), Column("validity")]
    keys = "group", "counted", "uncensored", "weight", "provisional_t0"
    rows: list[list[Cell]] = [
        [*map(curve.get, keys), "valid" if curve["valid"] else "NOT valid"] for curve in curves
    ]
    return Result(
        "Master Curve",
        {"t0": curves[0]["t0"] if len(curves) == 1 else None, "curves": curves},
        [
            Headline(f"T0 of {c['group']}".removesuffix(" of all"), c["t0"], "°C", ".1f")
            for c in curves
        ],
        [Table("Reference temperature", columns, rows)],
        figures,
        merged(caveats, len(curves) > 1),
        _METHODS,
    )


PROCEDURE = Procedure(MasterCurveSettings, reduce)
