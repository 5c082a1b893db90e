"""Commands that change what a campaign says about its runs. None touches a sample."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from towlab.cli import output
from towlab.cli.options import given, options_for
from towlab.daq.calibration import Calibration, calibration_for
from towlab.daq.control import send
from towlab.daq.details import parse_details
from towlab.daq.errors import InputError, counted
from towlab.daq.fields import validated
from towlab.daq.files.options import ReadOptions
from towlab.daq.particulars import SUBJECTS
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.writer import Writer
from towlab.lab.catalogue import check_kind


def description_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--set", "details", multiple=True, metavar="KEY=VALUE",
                     help="A detail of the run, such as speed=1.5, shear=40 or energy=20ftlb."),
        click.option("--subject", help="The model, propeller or specimen."),
        click.option("--kind", help="The kind of run, such as resistance or charpy."),
    ):  # fmt: skip
        command = option(command)
    return command


def described(kind: str | None, subject: str | None, details: tuple[str, ...]) -> dict[str, Any]:
    check_kind(kind)
    parsed = parse_details(output.pairs(details, "--set"))
    return {k: v for k, v in {"kind": kind, "subject": subject, "details": parsed}.items() if v}


def _done(as_json: bool, message: str, **data: Any) -> None:
    if as_json:
        output.print_json(data)
    else:
        click.echo(message)


@click.command("edit")
@output.campaign_argument
@click.option("--run", type=int, help="The run to change.")
@click.option("--new", is_flag=True, help="Enter a run with no samples, as from a dial.")
@description_options
@click.option("--note", help="Add a note, to the run or else to the campaign.")
@click.option("--exclude", metavar="REASON", help="Leave the run out of every result.")
@click.option("--restore", is_flag=True, help="Take an excluded run back in.")
@click.option("--window", nargs=2, type=float, metavar="START STOP", help="The stretch to reduce.")
@click.option("--auto-window", is_flag=True, help="Let the window be found automatically again.")
@output.json_option
def edit(
    campaign: Path,
    run: int | None,
    new: bool,
    note: str | None,
    exclude: str | None,
    restore: bool,
    window: tuple[float, float] | None,
    auto_window: bool,
    as_json: bool,
    **description: Any,
) -> None:
    """Note, exclude, restore or describe a run, or enter one by hand. It works while recording."""
    chosen = described(**description)
    if (new and run is not None) or (restore and exclude) or (window and auto_window):
        raise InputError("two of these options contradict each other; give one")
    changes: list[tuple[str, dict[str, Any], object]] = [
        ("window", dict(zip(("start", "stop"), window or (), strict=False)), window or auto_window),
        ("describe", chosen, chosen and not new),
        ("exclude", {"reason": exclude}, exclude is not None),
        ("restore", {}, restore),
    ]
    wanted = [(name, arguments) for name, arguments, is_wanted in changes if is_wanted]
    if not (wanted or new or note is not None):
        raise InputError("nothing to change; see `towlab edit --help`")
    if wanted and run is None and not new:
        raise InputError("say which run with --run N")
    if new:
        if "kind" not in chosen:
            raise InputError("--new needs --kind, such as --kind charpy")
        run = send(campaign, "enter", **chosen)
    for name, arguments in wanted:
        send(campaign, name, run=run, **arguments)
    if note is not None:
        send(campaign, "note", text=note, run=run)
    _done(as_json, f"Run {run} {'entered' if new else 'changed'}." if run else "Noted.", run=run)


@click.command("mark")
@output.campaign_argument
@click.option("--from", "start", type=float, required=True,
              help="Seconds on the session's clock; negative is from its end.")  # fmt: skip
@click.option("--to", "stop", type=float, help="Likewise.  [default: the end]")
@click.option("--session", type=int, help="An earlier start of the recorder.  [default: the last]")
@description_options
@output.json_option
def mark(
    campaign: Path,
    start: float,
    stop: float | None,
    session: int | None,
    as_json: bool,
    **description: Any,
) -> None:
    """Make a run of a stretch of the idle record, as in `--from -90` for the last 90 s."""
    with Campaign(campaign) as opened:
        recorded = [each.id for each in opened.sessions() if each.rig is not None]
        session = max(recorded, default=0) if session is None else session
        end = opened.newest_time(session)
    start, stop = (end + t if t < 0 else t for t in (start, end if stop is None else stop))
    run = send(
        campaign, "mark", start=start, stop=stop, session=session, **described(**description)
    )
    _done(as_json, f"Run {run} marked.", run=run)


@click.command("register", params=options_for(ReadOptions))
@output.campaign_argument
@click.argument("table", type=output.FILE)
@click.option("--kind", type=click.Choice(list(SUBJECTS)), default="specimen", show_default=True)
@output.json_option
def register(campaign: Path, table: Path, kind: str, as_json: bool, **values: Any) -> None:
    """Enter the specimens, models or propellers of TABLE, creating CAMPAIGN if need be.

    A name that is there already is corrected, for all its runs.
    """
    from towlab.daq.files.subjects import read_subjects

    options = validated(ReadOptions, given(ReadOptions, values), options=True)
    try:
        subjects = read_subjects(table, kind, options)
    except InputError as error:
        other = f"; if these are not {kind}s, give --kind" * (f"found no {kind}" in str(error))
        raise InputError(f"{error}{other}") from None
    if not campaign.exists():
        Writer(campaign, create=True).close()
    send(campaign, "register", kind=kind, subjects=subjects)
    _done(as_json, f"Registered {len(subjects)} {kind}s: {', '.join(subjects)}", subjects=subjects)


def _run_numbers(text: str, campaign: Campaign, channel: str) -> list[int]:
    if text == "all":
        return [r.id for r in campaign.runs() if channel in campaign.channels(r).by_name]
    try:
        spans = [[int(end) for end in part.split("-", 1)] for part in text.split(",")]
    except ValueError:
        raise InputError(f"--runs takes numbers such as 1,4,7-12, or all; not {text!r}") from None
    return [n for span in spans for n in range(span[0], campaign.run(span[-1]).id + 1)]


def _calibrations(campaign: Campaign, runs: list[int], name: str) -> dict[int, Calibration]:
    channels = {run: campaign.channels(campaign.run(run))[name] for run in runs}
    return {run: c.calibration or Calibration(unit=c.unit) for run, c in channels.items()}


@click.command("recalibrate")
@output.campaign_argument
@click.option("--channel", required=True)
@click.option("--runs", required=True, metavar="1,4,7-12|all", help="The runs to correct.")
@click.option("--calibration", type=output.FILE, help="A file from `towlab calibrate`.")
@click.option("--gain", type=float, help="Or a new gain, in the channel's unit.")
@click.option("--offset", type=float, help="With --gain.  [default: as it was]")
@click.option("--reason", required=True, help="Why; it stays on record.")
@output.json_option
def recalibrate(
    campaign: Path,
    channel: str,
    runs: str,
    calibration: Path | None,
    gain: float | None,
    offset: float | None,
    reason: str,
    as_json: bool,
) -> None:
    """Replace a channel's calibration in recorded runs. Both versions stay on record."""
    if (calibration is None) == (gain is None) or (calibration and offset is not None):
        raise InputError("give either --calibration FILE, or --gain with an optional --offset")
    with Campaign(campaign) as opened:
        if not (numbers := _run_numbers(runs, opened, channel)):
            raise InputError(f"none of those runs has a channel {channel!r}; see `towlab runs`")
        before = _calibrations(opened, numbers, channel)
        has_results = bool(opened.results())
    groups: dict[Calibration, list[int]] = {}
    from_file = calibration and calibration_for(channel, calibration)
    for number, old in before.items():
        kept = old.offset if offset is None else offset
        typed = {"unit": old.unit, "coefficients": [[gain]], "offset": kept}
        groups.setdefault(from_file or validated(Calibration, typed), []).append(number)
    if not has_results:  # so that `reanalyse` has something to compare with
        from towlab.lab.reanalysis import reanalyse

        list(reanalyse([campaign], {}, workers=1))
    for new, its in groups.items():
        plain = new.model_dump(mode="json")
        send(campaign, "calibrate", channel=channel, calibration=plain, reason=reason, runs=its)
    with Campaign(campaign) as opened:
        after = _calibrations(opened, numbers, channel)
    changes = Counter(f"{before[n].describe()} is now {after[n].describe()}" for n in before)
    lines = [f"{channel}, {counted(count, 'run')}: {told}" for told, count in changes.items()]
    message = "\n".join([*lines, "`towlab reanalyse` shows what moved."])
    _done(as_json, message, channel=channel, runs=numbers)
