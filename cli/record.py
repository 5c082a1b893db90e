"""`towlab record`."""

import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from towlab.cli import output
from towlab.cli.simulation import Operator, is_simulated, recording
from towlab.daq.errors import InputError, RecordingError
from towlab.daq.recorder.recorder import Recorder
from towlab.daq.rig import Rig, load_rig
from towlab.daq.store.campaign import Campaign
from towlab.daq.units import parse_quantity
from towlab.lab.catalogue import check_kind

rig_option = click.option(
    "--rig",
    "rig_path",
    type=output.FILE,
    default="rig.toml",
    show_default=True,
    help="The rig file.",
)


def on_interrupt(act: Callable[[], object]) -> None:
    """Ctrl-C, a kill and a closed terminal all end the work in good order."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        is_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
        if number and not is_nohup and threading.current_thread() is threading.main_thread():
            signal.signal(number, lambda *_: act())


def _log(recorder: Recorder) -> None:
    for line in recorder.news():
        with suppress(OSError):  # a closed terminal must not end the recording
            output.notice(f"{time.strftime('%H:%M:%S')} {line}")


def _set_going(recorder: Recorder, operator: Operator | None, duration: float | None) -> None:
    if duration:
        recorder.command("start", duration=duration)
    if operator and not recorder.status.simulated:
        jobs = list(operator.simulation.world.programme())
        if not duration:
            operator.work_in_background(jobs)
        elif jobs := [j for j in jobs if recorder.rig.run.subject in (None, j.subject)]:
            operator.simulation.perform(jobs[0])


def _record(path: Path, rig: Rig, duration: float | None, **options: Any) -> None:
    interrupts: list[bool] = []  # not an Event, whose lock a signal handler may find taken
    on_interrupt(lambda: interrupts.append(True))
    with recording(path, rig, **options) as (recorder, operator):
        output.notice(f"Recording to {path}. Watch with `towlab monitor`; Ctrl-C stops.")
        _set_going(recorder, operator, duration)
        while not (interrupts or recorder.stopping.wait(0.05)):
            _log(recorder)
            if duration and recorder.status.run is None:
                break
    _log(recorder)


def _is_recording(path: Path, since: float) -> bool:
    with suppress(InputError), Campaign(path) as campaign:
        status = campaign.status()
        return status is not None and status.written >= since
    return False


def start_apart(path: Path, *arguments: str) -> "subprocess.Popen[bytes]":
    """Start a towlab command that records to `path`, in a process that outlives this terminal."""
    from towlab.daq.store.writer import Writer

    if path.exists():
        Writer(path).close()  # refuses by name, here, if it is being recorded already
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.DETACHED_PROCESS | subprocess.CREATE_NEW_PROCESS_GROUP}
    began = time.time()
    with tempfile.TemporaryFile() as log:
        # -P: a user's own script in this folder must not shadow a module.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "towlab", *arguments],
            stdin=subprocess.DEVNULL, stdout=log, stderr=log, **apart,
        )  # fmt: skip
        while not _is_recording(path, began):
            if process.poll() is not None:
                log.seek(0)
                message = log.read().decode(errors="replace").strip().removeprefix("Error: ")
                raise (InputError if process.returncode == 2 else RecordingError)(message)
            time.sleep(0.05)
    return process


def _record_in_console(path: Path, arguments: list[str]) -> None:
    from towlab.tui.app import make_app

    process = start_apart(path, "record", "--headless", *arguments, "--", str(path))
    make_app(path, owns_recorder=True).run()
    with suppress(subprocess.TimeoutExpired):
        process.wait(2.0)
    if process.poll() is None:
        output.notice(
            f"Still recording. `towlab monitor {path}` returns to it, and "
            f"`towlab send {path} quit` stops it."
        )
    elif process.returncode:
        raise RecordingError(f"the recorder failed; see `towlab runs {path}` and `towlab verify`")


@click.command("record")
@output.campaign_argument
@rig_option
@click.option("--duration", metavar="TIME", help="Record one run of this length, then stop.")
@click.option("--headless", is_flag=True, help="Print a log, and open no console.")
@click.option("--allow-missing", is_flag=True, help="Start even if an instrument is not there.")
@click.option(
    "--sim-speed",
    type=click.FloatRange(0, 1000, min_open=True),
    help="Run a simulated rig this many times as fast as real time.",
)
@click.option(
    "--sim-operator",
    type=click.Choice(["auto", "manual"]),
    help="Whether a simulated rig works through a day, or waits for you.",
)
@output.json_option
def command(
    campaign: Path,
    rig_path: Path,
    duration: str | None,
    headless: bool,
    allow_missing: bool,
    sim_speed: float | None,
    sim_operator: str | None,
    as_json: bool,
) -> None:
    """Record a rig to CAMPAIGN, which is created if need be.

    In a terminal this opens the console, and the recorder runs apart from it.
    """
    rig = load_rig(rig_path)
    check_kind(rig.run.kind, f"{rig_path}: run.kind")
    seconds = None if duration is None else parse_quantity(duration, "time")
    if seconds is not None and seconds <= 0:
        raise InputError("--duration must be above 0 s")
    if (sim_speed or sim_operator) and not is_simulated(rig):
        raise InputError(f'{rig_path} has no instrument with port = "sim" for --sim-... to act on')
    if output.has_terminal() and not (headless or as_json or seconds):
        arguments = [f"--rig={rig_path}", *(["--allow-missing"] if allow_missing else [])]
        arguments += [f"--sim-speed={sim_speed}"] if sim_speed else []
        arguments += [f"--sim-operator={sim_operator}"] if sim_operator else []
        _record_in_console(campaign, arguments)
        return
    manual = (sim_operator or rig.simulation.operator) == "manual"
    _record(campaign, rig, seconds, speed=sim_speed, manual=manual, allow_missing=allow_missing)
    if as_json:
        from towlab.cli.runs import listing

        output.print_json(listing(campaign))
