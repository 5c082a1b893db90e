"""A real recorder process on a template's simulators."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass, field

from towlab.cli.init import template_path
from towlab.cli.simulation import Simulation, recording
from towlab.daq.control import send
from towlab.daq.errors import InputError
from towlab.daq.rig import load_rig
from towlab.daq.store.campaign import Campaign

TOWLAB = [sys.executable, "-P", "-m", "towlab"]


def wait_for(condition, seconds=60):
    """The condition's first true value. The limit is only there to end a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def status_of(path):
    try:
        with Campaign(path) as campaign:
            return campaign.status()
    except InputError:
        return None


@dataclass
class Live:
    path: object
    process: subprocess.Popen
    devices: dict = field(default_factory=dict)

    def send(self, command, **arguments):
        return send(self.path, command, **arguments)


@contextmanager
def recorder_process(path, rig_path, *options):
    command = [*TOWLAB, "record", str(path), "--rig", str(rig_path), "--headless", *options]
    began = time.time()
    with path.with_suffix(".log").open("w+") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
        try:
            wait_for(
                lambda: process.poll() is not None or getattr(status_of(path), "written", 0) > began
            )
            assert process.poll() is None, path.with_suffix(".log").read_text()
            yield Live(path, process)
        finally:
            process.terminate()
            process.wait(30)


def simulated_process(folder, template, speed=None, operator="manual", rig_path=None):
    """`live.send("simulate")` does the selected tow or break."""
    rig_path = rig_path or template_path(template)
    speed = speed or load_rig(rig_path).simulation.demo_speed
    options = [f"--sim-speed={speed}", f"--sim-operator={operator}"]
    return recorder_process(folder / "campaign.db", rig_path, *options)


@contextmanager
def faulty_process(folder, template="resistance"):
    """In real time, with the simulators in this process: `live.devices[name].inject("unplug")`."""
    with Simulation(load_rig(template_path(template)), speed=1) as simulation:
        ports = iter(device.port for device in simulation.devices.values())
        text = template_path(template).read_text(encoding="utf-8")
        text = re.sub(r'(?m)^port = "sim"', lambda _: f'port = "{next(ports)}"', text)
        (folder / "rig.toml").write_text(text, encoding="utf-8")
        with recorder_process(folder / "campaign.db", folder / "rig.toml") as live:
            live.devices = simulation.devices
            yield live


def record_day(path, template, jobs=slice(None), speed=None):
    """Record (a slice of) a template's programme through the real drivers; returns the truth."""
    rig = load_rig(template_path(template))
    with recording(path, rig, speed or rig.simulation.demo_speed) as (_, operator):
        operator.work(list(operator.simulation.world.programme())[jobs])
    return operator.simulation.world.truth()
