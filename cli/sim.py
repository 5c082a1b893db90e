"""`towlab sim`."""

import itertools
import time
from dataclasses import replace
from pathlib import Path

import click

from towlab.cli import output
from towlab.cli.init import template_path
from towlab.cli.record import on_interrupt
from towlab.cli.simulation import Simulation
from towlab.daq.rig import SIMULATED, load_rig


@click.command("sim")
@click.option("--rig", "rig_path", type=output.FILE, help="The rig file.  [default: a tank]")
@click.option("--duration", type=click.FloatRange(0), help="Stop after this many seconds.")
@output.json_option
def command(rig_path: Path | None, duration: float | None, as_json: bool) -> None:
    """Serve a simulator of each instrument of a rig on loopback, and print their ports.

    They speak the devices' wire protocols in real time while a simulated day goes on, so another
    program, or a rig file with these ports, can connect to them.
    """
    rig = load_rig(rig_path or template_path("resistance"))
    instruments = {
        name: replace(each, options=each.options.model_copy(update={"port": SIMULATED}))
        for name, each in rig.instruments.items()
    }
    interrupts: list[bool] = []
    on_interrupt(lambda: interrupts.append(True))
    with Simulation(replace(rig, instruments=instruments), speed=1.0) as simulation:
        ports = {name: device.port for name, device in simulation.devices.items()}
        if as_json:
            output.print_json({"ports": ports})
        else:
            for name, port in ports.items():
                click.echo(f'[instruments.{name}]\nport = "{port}"')
        output.notice("Serving. Ctrl-C stops.")
        jobs, free = itertools.cycle(simulation.world.programme()), 0.0
        while not interrupts and (duration is None or simulation.clock.now() < duration):
            if simulation.clock.now() >= free and (job := next(jobs, None)):
                free = simulation.perform(job)
            time.sleep(0.05)
