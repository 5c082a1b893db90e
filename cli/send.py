"""`towlab send`: the console's commands, for scripts and foot switches."""

from pathlib import Path
from typing import Any

import click

from towlab.cli import output
from towlab.cli.edit import described, description_options
from towlab.daq.control import send
from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.status import Status
from towlab.daq.units import parse_quantity
from towlab.lab.result import Column, Table

ACTIONS = [
    "start",
    "stop",
    "select",
    "zero",
    "setpoint",
    "acknowledge",
    "status",
    "simulate",
    "quit",
]


def _print_status(status: Status) -> None:
    click.echo(f"Recording run {status.run}." if status.run else "Recording, between runs.")
    click.echo(f"Session {status.session_id}, at {status.time:.1f} s.")
    click.echo(f"Disk: {status.disk_fault or f'{status.free_bytes / 1e9:.1f} GB free'}.")
    columns = [Column("instrument"), Column("state"), Column("rate", "Hz", ".6g"), Column("")]
    rows = [[n, s.state, s.rate, s.message or s.identity] for n, s in status.instruments.items()]
    output.print_table(Table("", columns, rows))


def _act(campaign: Path, action: str, value: str | None) -> dict[str, Any]:
    if action == "setpoint":
        name, _, degrees = (value or "").partition("=")
        if not degrees:
            raise InputError("setpoint takes INSTRUMENT=TEMPERATURE, as in bath=-20")
        level = parse_quantity(degrees, "temperature")
        send(campaign, "instrument", name=name, action="setpoint", value=level)
    elif action == "zero":
        seconds = {"seconds": parse_quantity(value, "time")} if value else {}
        return {"zeroed": send(campaign, "zero", **seconds)}
    elif value is not None:
        raise InputError(f"{action} takes no value")
    elif action == "acknowledge":
        with Campaign(campaign) as opened:
            alarms = opened.alarms()
        send(campaign, "acknowledge", up_to=max((alarm.id for alarm in alarms), default=0))
        return {"acknowledged": [f"{alarm.source}: {alarm.message}" for alarm in alarms]}
    elif action in ("start", "stop"):
        return {"run": send(campaign, action)}
    elif action != "select":
        send(campaign, action)
    return {}


@click.command("send")
@output.campaign_argument
@click.argument("action", type=click.Choice(ACTIONS), metavar="ACTION")
@click.argument("value", required=False)
@description_options
@output.json_option
def command(campaign: Path, action: str, value: str | None, as_json: bool, **given: Any) -> None:
    """Send an ACTION to the recorder of CAMPAIGN.

    \b
    start, stop        a run
    select             say what the next run is, with the options
    zero [SECONDS]     take the last 5 s as the zero
    setpoint NAME=T    set a bath
    acknowledge        the alarms
    status             show the recorder's state
    simulate           on a simulated rig, do the selected tow or break
    quit               close the run and stop recording
    """
    if (chosen := described(**given)) or action == "select":
        send(campaign, "select", **chosen)
    if action == "status":
        status = Status.from_dict(send(campaign, "status"))
        keys = ("time", "run", "selection", "instruments", "free_bytes", "disk_fault")
        answer = {"session": status.session_id, **{key: getattr(status, key) for key in keys}}
    else:
        answer = _act(campaign, action, value)
    if as_json:
        output.print_json(answer)
    elif action == "status":
        _print_status(status)
    else:
        for key, told in answer.items():
            click.echo(f"{key}: {', '.join(told) if isinstance(told, list) else told}")
