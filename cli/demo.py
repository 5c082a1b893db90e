"""`towlab demo`."""

import itertools
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

import click

from towlab.analysis.results import Caveat, Estimate
from towlab.cli import output
from towlab.cli.init import TEMPLATES, template_path
from towlab.cli.record import on_interrupt, start_apart
from towlab.cli.simulation import Simulation, recording
from towlab.daq.control import send
from towlab.daq.errors import InputError, RecordingError
from towlab.daq.rig import load_rig
from towlab.lab import stored
from towlab.lab.catalogue import KINDS, area, procedure
from towlab.lab.result import Cell, Column, Result, Table
from towlab.lab.source import Source

DAY = ("resistance", "charpy", "van-der-veen")
WATCHED_SPEED = 6.0  # slow enough to follow in the console


def _record(path: Path, kinds: tuple[str, ...], speed: float | None) -> None:
    from rich.progress import MofNCompleteColumn, Progress

    errors = output.console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    for kind in kinds:
        rig = load_rig(template_path(kind))
        pace = speed or rig.simulation.demo_speed
        with (
            recording(path, rig, pace) as (recorder, operator),
            Progress(*columns, console=errors, disable=not errors.is_terminal) as progress,
        ):
            assert operator is not None
            on_interrupt(recorder.stopping.set)
            jobs = operator.simulation.world.programme()
            drivers = ", ".join(each.driver for each in rig.instruments.values())
            errors.print(f"Recording {len(jobs)} {kind} runs through {drivers} at {pace:g}x")
            operator.work(progress.track(jobs, description=kind))
            if recorder.stopping.is_set():
                return


def _watch(path: Path, kinds: tuple[str, ...], speed: float) -> None:
    from towlab.tui.app import make_app

    templates = [f"--template={kind}" for kind in kinds]
    process = start_apart(
        path, "demo", "--headless", *templates, f"--speed={speed}", "--", str(path)
    )
    app = make_app(path)

    def announce_end() -> None:
        if process.wait() == 0 and app.is_running:
            told = "The simulated day is over. 4 shows the results; q sets them beside the truth."
            app.desk.tell(told, seconds=600)

    threading.Thread(target=announce_end, daemon=True).start()
    try:
        app.run()
    finally:
        with suppress(RecordingError):
            send(path, "quit")
        try:
            process.wait(3.0)
        except subprocess.TimeoutExpired:
            process.terminate()
            process.wait()


def _reduce(path: Path, name: str) -> Result:
    chosen = procedure(name)
    with Source(path, chosen.settle({})) as source:
        result = chosen.apply(source, source.settings)
        stored.save(name, source, result)
    return result


def _recover(path: Path, kind: str) -> dict[str, Estimate | None]:
    functions = resolve_name(f"towlab.lab.{area(KINDS[kind].procedures[0])}.recovered:RECOVERED")
    recovered: dict[str, Estimate | None] = functions[kind](path)
    return recovered


def _outcome(path: Path, kinds: tuple[str, ...], keep: bool) -> Result:
    truth: dict[str, float] = {}
    recovered: dict[str, Estimate | None] = {}
    results, warnings = [], []
    for kind in kinds:
        known = Simulation(load_rig(template_path(kind))).world.truth()
        found: dict[str, Estimate | None] = {}
        try:
            found = _recover(path, kind)
            results += [_reduce(path, name) for name in KINDS[kind].procedures if keep]
        except InputError as error:  # the demo was left before these runs were made
            warnings.append(Caveat("too-few-runs", str(error)))
        truth |= known
        recovered |= {key: found.get(key) for key in known}
    rows: list[list[Cell]] = [[key, value, recovered[key]] for key, value in truth.items()]
    columns = [Column("quantity (SI, °C)"), Column("truth"), Column("recovered, at 95 %")]
    return Result(
        "Demo",
        {"campaign": path, "truth": truth, "recovered": recovered},
        tables=[Table("The simulators' truth, and what was recovered", columns, rows)],
        figures=[figure for result in results for figure in result.figures[:1]],
        warnings=warnings,
    )


@click.command("demo")
@click.argument("campaign", type=output.FILE, required=False)
@click.option("--headless", is_flag=True, help="Open no console, and run as fast as is safe.")
@click.option(
    "--template",
    "kinds",
    type=TEMPLATES,
    multiple=True,
    help="The kinds of test to simulate.  [default: resistance, charpy, van-der-veen]",
)
@click.option("--speed", type=click.FloatRange(0.1, 1000), help="Times as fast as real time.")
@click.option("--plot", type=output.FILE, help="Write the figures as PNG, SVG or PDF.")
@output.json_option
def command(
    campaign: Path | None,
    headless: bool,
    kinds: tuple[str, ...],
    speed: float | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Record a simulated day to CAMPAIGN (by default demo.db), and reduce it.

    Simulated devices speak their wire protocols to the real drivers. What the analysis recovers
    is printed beside the simulators' truth.
    """
    from towlab.cli.analyse import write_files

    names = (Path(f"demo{f'-{n}' if n > 1 else ''}.db") for n in itertools.count(1))
    path = campaign or next(name for name in names if not name.exists())
    if path.exists():
        raise InputError(
            f"{path} exists already, and simulated runs do not belong in it; give a new name"
        )
    kinds = tuple(dict.fromkeys(kinds)) or DAY
    is_watched = output.has_terminal() and not (headless or as_json)
    if is_watched:
        _watch(path, kinds, speed or WATCHED_SPEED)
    else:
        _record(path, kinds, speed)
    outcome = _outcome(path, kinds, keep=not is_watched or plot is not None)
    write_files(outcome, plot, None)
    if as_json:
        output.print_json({**outcome.data, "warnings": outcome.warnings})
        return
    output.print_table(outcome.tables[0])
    output.print_warnings(outcome.warnings)
    first = KINDS[kinds[0]].procedures[-1]
    output.notice(f"Next, give {path} to `towlab {first}`, `monitor`, `runs` or `report`.")
