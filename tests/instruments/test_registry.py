"""Finding drivers, among them the one that the manual builds."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from towlab.instruments import OVERLOAD, Block
from towlab.instruments.registry import driver_class, driver_names
from towlab.sim.devices import Simulator
from towlab.sim.devices.device import Device
from towlab.sim.world import SimClock

from support.devices import SPEED, Formula, make_driver

MANUAL = (Path(__file__).parents[2] / "docs" / "writing-a-driver.md").read_text(encoding="utf-8")


def fenced(language):
    return re.search(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The manual's package, as pip would leave it, with some faulty entry points beside its own."""
    (tmp_path / "tilt_driver.py").write_text(fenced("python"))
    ((group, points),) = tomllib.loads(fenced("toml"))["project"]["entry-points"].items()
    points |= {"broken": "no_such_module:X", "odd": "math:pi", "gsv8": "tilt_driver:Tilt"}
    record = tmp_path / "tilt_driver-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: tilt-driver\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {value}" for name, value in points.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("tilt_driver", None)


class Inclinometer(Device):
    def power_on(self):
        self.pacer.start(self.clock.now(), 100)

    def answer(self, command):
        if command == "STOP":
            self.pacer.stop()
        elif command.startswith("RUN "):
            self.pacer.start(self.clock.now(), int(command[4:]))
        return b"TILT-2,A17\r\n" if command == "ID?" else b""

    def encode(self, times):
        return b"-125;9999\r\n" * len(times)


def test_the_manuals_driver_works(installed):
    assert "tilt" in driver_names()
    simulator = Simulator(Inclinometer(Formula({}), {}, SimClock(SPEED), {}))
    driver = make_driver("tilt", ["roll", "pitch"], port=simulator.port, rate=20)
    try:
        layout = driver.connect()
        while not (readings := driver.read()):
            pass
    finally:
        driver.close()
        simulator.close()
    assert (layout.identity, layout.rate) == ("TILT-2,A17", 20)
    assert isinstance(block := readings[0], Block)
    assert block.flags[0].tolist() == [OVERLOAD, 0]
    assert block.data[0, 1] * layout.inputs[1].scale == -1.25


def test_faulty_entry_points_are_named_and_harm_no_other(installed):
    assert driver_class("gsv8").__name__ == "Gsv8"
    with pytest.raises(ValueError, match="could not be loaded from no_such_module"):
        driver_class("broken")
    with pytest.raises(ValueError, match="subclass of Driver"):
        driver_class("odd")


def test_unknown_name_lists_the_known():
    with pytest.raises(ValueError, match=r"no driver 'gsv9'; use one of 34970a, .*toughsonic"):
        driver_class("gsv9")


def test_port_libraries_wait_for_a_connection():
    script = (
        "import sys; from towlab.instruments.registry import *\n"
        "for name in driver_names(): driver_class(name)\n"
        "print(*{'serial', 'pyvisa', 'pymodbus'} & set(sys.modules))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert result.stdout.strip() == b""
