"""Saying what a run is: the next one, or one that has been recorded."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from towlab.daq.details import DETAILS, FLAG, TEXT, parse_details
from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import PlanItem, Run
from towlab.daq.units import si_unit
from towlab.lab.catalogue import RUN_KINDS, check_kind
from towlab.lab.plan import PLANNED, described, summary, ticked
from towlab.tui.desk import Desk
from towlab.tui.dialogs import Field

UNITS = "1.5 or 1,5; another unit may follow, as in 3 kn."


def label_of(key: str, quantity: str | None) -> str:
    unit = si_unit(quantity) if quantity and quantity not in (FLAG, TEXT) else ""
    return key.replace("_", " ").capitalize() + (f" [{unit}]" if unit else "")


def typed_path(text: str) -> Path:
    """Without the quotes that a dragged or copied path comes in."""
    if not text:
        raise InputError("give the file's path")
    return Path(text.strip("\"'")).expanduser()


def as_typed(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def detail_fields(keys: Iterable[str], values: Mapping[str, Any], hint: str = UNITS) -> list[Field]:
    return [
        Field(key, label_of(key, DETAILS[key]), as_typed(values.get(key)), hint)
        for key in dict.fromkeys(keys)
        if key in DETAILS
    ]


def _ask(
    desk: Desk,
    title: str,
    was: tuple[str, str | None, Mapping[str, Any]],
    send: Callable[[str, str, dict[str, Any]], object],
) -> None:
    kind, subject, details = was
    fields = [
        *detail_fields([*PLANNED.get(kind, ()), *details], details),
        Field("subject", "Subject", subject or "", choices=desk.state.subject_names()),
        Field("kind", "Kind of test", kind, choices=RUN_KINDS),
        Field("more", "Other details", hint="Such as: temperature=16,5; shear=40"),
    ]

    def work(typed: dict[str, str]) -> None:
        kind, subject = typed.pop("kind"), typed.pop("subject")
        check_kind(kind, "kind of test")
        for pair in filter(str.strip, typed.pop("more").split(";")):
            key, equals, value = pair.partition("=")
            if not equals:
                raise InputError(f"other details: write KEY=VALUE, not {pair.strip()!r}")
            typed[key] = value.strip()
        # What was not retyped keeps all its figures.
        kept = {k: v for k, v in details.items() if typed.get(k, as_typed(v)) == as_typed(v)}
        send(kind, subject, parse_details(typed) | kept)

    desk.ask(title, fields, work)


def ask_selection(desk: Desk) -> None:
    def send(kind: str, subject: str, details: dict[str, Any]) -> None:
        given = {key: value for key, value in details.items() if value is not None}
        desk.command("select", kind=kind, subject=subject, details=given)

    chosen = desk.state.selection
    _ask(desk, "The next run", (chosen.kind, chosen.subject, chosen.details), send)


def ask_description(desk: Desk, run: Run) -> None:
    def send(kind: str, subject: str, details: dict[str, Any]) -> None:
        desk.command("describe", run=run.id, kind=kind, subject=subject or None, details=details)

    _ask(desk, f"Run {run.id}", described(run), send)


def _select(desk: Desk, item: PlanItem) -> str:
    desk.command("select", kind=item.kind, subject=item.subject, details=dict(item.details))
    return f"Next: {summary(item.kind, item.subject, item.details)}"


def select_item(desk: Desk, item: PlanItem) -> None:
    desk.do(lambda: _select(desk, item), desk.tell)


def select_planned(desk: Desk) -> None:
    """The first item still to do, of the kind in hand if there is one."""
    kind = desk.state.selection.kind

    def work() -> str:
        with Campaign(desk.path) as campaign:
            plan = campaign.plan()
            done = ticked(plan, campaign.runs())
        if not (waiting := [item for item in plan if item.id not in done]):
            raise InputError("Nothing in the plan is left to do. Add to it on tab 2.")
        return _select(desk, min(waiting, key=lambda item: item.kind != kind))

    # In turn with the commands, so that a start typed straight after finds it selected.
    desk.do(work, desk.tell)


def ask_note(desk: Desk, run: int | None) -> None:
    def work(typed: dict[str, str]) -> None:
        desk.command("note", text=typed["text"], run=run)

    title = f"Note on run {run}" if run else "Note on the campaign"
    desk.ask(title, [Field("text", "Note")], work, lambda _: desk.tell("Noted."))
