"""`towlab calibrate`."""

import datetime
import re
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from towlab.analysis.results import Caveat
from towlab.cli import output
from towlab.cli.analyse import write_files
from towlab.cli.options import given, options_for
from towlab.daq import toml
from towlab.daq.calibration import Point, read_calibrations
from towlab.daq.calibration_fit import fit_calibration, parse_applied, take_point
from towlab.daq.calibration_table import TablePoints, read_points
from towlab.daq.errors import InputError, suggest
from towlab.daq.fields import validated
from towlab.daq.files.options import ReadOptions
from towlab.daq.store.campaign import Campaign
from towlab.lab.calibration import calibration_result


def _ask(units: dict[str, str]) -> list[float] | str:
    """What is applied to each channel, or "undo", or "" when there is no more."""
    prompt = ", ".join(f"{name} [{unit}]" for name, unit in units.items())
    while True:
        try:
            typed = click.prompt(f"Applied {prompt}", default="", show_default=False, err=True)
        except click.Abort:  # the points so far took time to hang, so they are kept
            return ""
        if (typed := typed.strip()).lower() in ("", "undo"):
            return str(typed.lower())
        parts = re.split(r"\s*;\s*", typed)
        try:
            if len(parts) != len(units):
                raise InputError(f"give {len(units)} values, with ; between them")
            return [parse_applied(*pair) for pair in zip(parts, units.values(), strict=True)]
        except InputError as error:
            output.notice(str(error))


def _live_points(rig_path: Path, names: Sequence[str], seconds: float) -> TablePoints:
    """Records to a scratch campaign, so that readings are taken as the console takes them."""
    from towlab.cli.simulation import recording
    from towlab.daq.rig import RunTable, load_rig

    rig = load_rig(rig_path)
    for name in names:
        if name not in rig.channels or not rig.channels[name].sources:
            sensors = (each.name for each in rig.channels.values() if each.sources)
            raise InputError(f"{rig_path}: no sensor channel {name!r}; {suggest(name, sensors)}")
    needed = {source.partition(".")[0] for name in names for source in rig.channels[name].sources}
    instruments = {name: each for name, each in rig.instruments.items() if name in needed}
    rig = replace(rig, instruments=instruments, limits={}, run=RunTable())
    found = TablePoints({n: [] for n in names}, {n: rig.channels[n].unit for n in names})
    with (
        tempfile.TemporaryDirectory() as folder,
        recording(Path(folder) / "calibration.db", rig, speed=1.0) as (recorder, operator),
        Campaign(recorder.path) as campaign,
    ):
        output.notice("Apply each load, let it settle and type it. Go up and then down.")
        output.notice("`undo` takes back a point, and an empty line finishes.")
        while applied := _ask(found.units):
            if isinstance(applied, str):
                found.points = {name: points[:-1] for name, points in found.points.items()}
                continue
            for name, value in zip(names, applied, strict=True):
                if operator and len(rig.channels[name].sources) == 1:
                    operator.simulation.apply(name, value)
            time.sleep(seconds + 0.1)
            recorder.settle()
            try:
                readings = [take_point(campaign, name, seconds) for name in dict.fromkeys(names)]
            except InputError as error:
                output.notice(str(error))
                continue
            # Every component of a dynamometer is fitted on all of its bridges.
            sources = {
                source: reading
                for name, read in zip(names, readings, strict=True)
                for source, reading in zip(rig.channels[name].sources, read, strict=True)
            }
            for name, value in zip(names, applied, strict=True):
                found.points[name].append(Point(applied=value, readings=tuple(sources.values())))
            output.notice("  " + ", ".join(f"{s} reads {r:.6g}" for s, r in sources.items()))
    return found


@click.command("calibrate", params=options_for(ReadOptions))
@click.argument("tables", metavar="[TABLE...]", type=output.FILE, nargs=-1)
@click.option("--rig", type=output.FILE, help="Take the points live, from this rig.")
@click.option("--channel", default="channel", metavar="NAME,...", help="Several make a matrix.")
@click.option("--readings", default="", metavar="COLUMN,...", help="A matrix's reading columns.")
@click.option("--degree", type=click.IntRange(1, 5), default=1, help="Of the polynomial.")
@click.option(
    "--seconds", type=click.FloatRange(0.1, 300), default=3.0, help="For each live point."
)
@click.option("--certificate", default="", help="The number of the weights' or cell's certificate.")
@click.option("--date", type=click.DateTime(["%Y-%m-%d"]), help="[default: today]")
@click.option("--output", "target", type=output.FILE, help="The calibration file to write (TOML).")
@click.option("--plot", type=output.FILE, help="Write the residuals as PNG, SVG or PDF.")
@output.json_option
def command(
    tables: tuple[Path, ...],
    rig: Path | None,
    channel: str,
    readings: str,
    degree: int,
    seconds: float,
    certificate: str,
    date: datetime.datetime | None,
    target: Path | None,
    plot: Path | None,
    as_json: bool,
    **values: Any,
) -> None:
    """Fit a calibration to known loads: live with --rig, or from tables in loading order.

    A table has the columns `applied`, with its unit, and `reading`, in the instrument's own unit.
    """
    if bool(tables) == bool(rig):
        raise InputError("give either a table of points, or --rig FILE to take them live")
    names, columns = (
        [n.strip() for n in text.split(",") if n.strip()] for text in (channel, readings)
    )
    if not names or len(set(names)) < len(names):
        raise InputError("--channel takes one name, or several different ones")
    if rig and not target:  # points taken live are never thrown away
        target = rig.with_name(f"{'-'.join(names)}-{time.strftime('%Y-%m-%d-%H%M%S')}.toml")
    for path in (target, plot):
        output.refuse_overwriting(path, *tables, *([rig] if rig else []))
    kept = read_calibrations(target) if target and target.exists() else {}
    if known := sorted(set(names) & set(kept)):
        raise InputError(f"{target} has a calibration of {known[0]} already; give a new name")
    if target and not target.parent.is_dir():
        raise InputError(f"{target}: there is no such folder; make it first")
    if rig:
        found = _live_points(rig, names, seconds)
    else:
        options = validated(ReadOptions, given(ReadOptions, values), options=True)
        found = read_points(tables, names, columns, options)
    day = date.date() if date else None
    fits = {
        n: fit_calibration(found.points[n], found.units[n], degree, certificate, day) for n in names
    }
    if target:
        every = kept | {name: fit.calibration for name, fit in fits.items()}
        toml.write(target, {n: c.model_dump(exclude_none=True) for n, c in every.items()})
        output.notice(
            f'Wrote {target}. In the rig file, give the channel calibration = "{target.name}"'
        )
    result = calibration_result(fits)
    warnings = [*(Caveat(*warning) for warning in found.warnings), *result.warnings]
    result = replace(result, notes=found.notes, warnings=warnings)
    write_files(result, plot, None)
    output.show(result, as_json)
