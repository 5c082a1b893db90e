"""Drivers joined to simulated devices: by a socket, by a pty, or in memory."""

import os
import select
import socket
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np

from towlab.instruments import Block, Clock, Context, DeviceError, Layout, Link
from towlab.instruments.registry import driver_class
from towlab.sim.devices import DEVICES, Simulator
from towlab.sim.devices.device import Device
from towlab.sim.devices.modbus import Modbus
from towlab.sim.devices.rtu import requests, sealed
from towlab.sim.world import Setup, SimClock, Wire, World

SPEED = 20.0
STAIRS = 50


class Formula(World):
    """Signals given as functions of time, by name."""

    def __init__(self, signals, shots=()):
        super().__init__(Setup())
        self.signals, self.shot_times, self.controls = signals, shots, []

    def signal(self, name, t, position=None):
        return np.zeros(len(t)) + self.signals[name](t)

    def shots(self):
        return self.shot_times

    def control(self, name, value, at):
        self.controls.append((name, value))

    def programme(self):
        return []

    def perform(self, job, at):
        return at

    def truth(self):
        return {}


class ModbusRtu(Modbus):
    """The simulated Modbus device, on a serial line."""

    address = Device.address

    def receive(self, data):
        found, self.received = requests(self.received + data)
        return b"".join(sealed(reply) for request in found if (reply := self.reply(request)))


@dataclass(frozen=True)
class Case:
    """Input n reads `size * (n + 1 + stair / 100)`, and the stair rises by one a sample.

    So a value tells which input it came from and, if the device is `paced`, which sample it is.
    """

    driver: str
    inputs: tuple = ("1",)
    options: dict = field(default_factory=dict)
    size: float = 1.0
    paced: bool = True
    device: type | None = None

    def world(self, rate):
        def stairs(place):
            return lambda t: self.size * (place + 1 + np.round(t * rate) % STAIRS / 100)

        signals = {name: stairs(place) for place, name in enumerate(self.inputs)}
        return Formula(signals, np.arange(0, 3000, 0.25).tolist())

    def stairs(self, layout, block):
        """Each value's stair. It fails unless all are values that their input really had."""
        stairs = (values_of(layout, block) / self.size - 1 - np.arange(len(self.inputs))) * 100
        assert ((stairs > -0.5) & (stairs < STAIRS - 0.5)).all()
        assert layout.burst or np.abs(stairs - np.round(stairs)).max() < 0.1
        return np.round(stairs).astype(int)


def values_of(layout, block):
    scale, offset = np.array([(each.scale, each.offset) for each in layout.inputs]).T
    return block.data * scale + offset


def make_device(name, signals=None, options=None, clock=None, world=None, kind=None):
    module, attribute = DEVICES[name].split(":")
    kind = kind or getattr(import_module(f"towlab.sim.devices.{module}"), attribute)
    world = world or Formula(signals or {})
    wiring = {each: Wire(each) for each in world.signals}
    return kind(world, wiring, clock or SimClock(SPEED), options or {})


def make_driver(name, inputs=("1",), trace=None, **keys):
    kind = driver_class(name)
    options = kind.options_type.model_validate({"port": "nowhere", "timeout": 20, **keys})
    return kind(options, inputs, Context(Clock(SPEED), trace))


class MemoryLink(Link):
    """A wire with no port. `mangle` alters what the device sends; `most` cuts it into pieces."""

    def __init__(self, driver, device, most=1 << 20, mangle=lambda data: data, replies=None):
        super().__init__(driver.options, driver.context)
        self.device, self.most, self.mangle, self.replies = device, most, mangle, replies or {}
        self.waiting = b""

    def _write(self, data):
        sent = self.device.tick() + self.device.receive(data)
        self.waiting += self.mangle(self.replies.get(data, sent))

    def _read(self, count):
        self.waiting = self.waiting or self.mangle(self.device.tick())
        data, self.waiting = self.waiting[: self.most], self.waiting[self.most :]
        if not data:
            time.sleep(0.001)
        return data

    def discard(self):
        super().discard()
        self.waiting = b""

    def pause(self, seconds):
        pass

    def close(self):
        pass


class Bench:
    """A driver and its device. `sent` and `heard` are the wire bytes."""

    def __init__(self, case, world=None, **keys):
        self.case, self.keys = case, {**case.options, **keys}
        self.sent, self.heard = b"", b""
        self.last = None  # the latest stair
        self._unread = []
        options = make_driver(case.driver, case.inputs, **self.keys).options
        self.world = world or case.world(min(options.rate, 10_000))
        self.device = make_device(
            case.driver, options=options.model_dump(), world=self.world, kind=case.device
        )

    def __enter__(self):
        self.simulator = Simulator(self.device)
        return self.on_port(self.simulator.port)

    def __exit__(self, *_):
        self.driver.close()
        self.simulator.close()

    def on_port(self, port):
        self.driver = make_driver(
            self.case.driver, self.case.inputs, self._trace, **{**self.keys, "port": port}
        )
        return self

    def in_memory(self, **how):
        self.on_port(self.device.address.format(0) if "tcp:" in self.device.address else "memory")
        self.driver.open_link = lambda: MemoryLink(self.driver, self.device, **how)
        return self

    def _trace(self, direction, data):
        self.sent += data if direction == ">" else b""
        self.heard += data if direction == "<" else b""

    def connect(self):
        self.layout, self.last = self.driver.connect(), None
        self._unread, self._connected = [], True
        return self.layout

    def readings(self, reconnect=False):
        """Everything that the driver gives, endlessly; with `reconnect`, its errors too."""
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            while self._unread:
                reading = self._unread.pop(0)
                if isinstance(reading, Layout):
                    self.layout, self.last = reading, None
                yield reading
            try:
                self._unread += self.driver.read() if self._connected else [self.driver.connect()]
                self._connected = True
            except DeviceError as error:
                if not reconnect:
                    raise
                self.driver.close()
                self._unread, self._connected = [error], False
        raise AssertionError("the driver never gave what was awaited")

    def until(self, wanted, reconnect=False):
        """The first reading of that type, or for which that function is true."""
        is_wanted = (lambda item: isinstance(item, wanted)) if isinstance(wanted, type) else wanted
        return next(filter(is_wanted, self.readings(reconnect)))

    def check(self, blocks=3, reconnect=False):
        """Read on, requiring every value to be true and every sample to be accounted for.

        Returns what came besides plain blocks.
        """
        others, remaining = [], blocks
        for reading in self.readings(reconnect):
            if isinstance(reading, Block):
                self._follow(reading)
                remaining -= 1
            if not isinstance(reading, Block) or (reading.lost and self.case.paced):
                others.append(reading)
            if remaining <= 0:
                break
        return others

    def _follow(self, block):
        assert block.flags is None
        assert block.data.shape[1:] == (len(self.case.inputs),)
        stairs = self.case.stairs(self.layout, block)
        if self.case.paced:
            first = stairs[0, 0] if self.last is None else self.last + 1 + block.lost
            expected = (first + np.arange(len(stairs))) % STAIRS
            assert (stairs == expected[:, None]).all()
            self.last = stairs[-1, 0]


@contextmanager
def pty_to(simulator):
    """The path of a pseudo-terminal whose other end is the simulator."""
    import pty
    import tty

    master, slave = pty.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    number = int(simulator.port.removesuffix("::SOCKET").rpartition(":")[2])
    wire, done = socket.create_connection(("127.0.0.1", number)), threading.Event()

    def carry():
        waiting = b""
        with suppress(OSError):
            while not done.is_set():
                ready, room, _ = select.select([master, wire], [master] * bool(waiting), [], 0.01)
                if master in ready:
                    wire.sendall(os.read(master, 4096))
                if wire in ready:
                    waiting += wire.recv(65_536)
                if room:
                    waiting = waiting[os.write(master, waiting) :]
        os.close(master)

    thread = threading.Thread(target=carry, daemon=True)
    thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        done.set()
        thread.join()
        wire.close()
        os.close(slave)


_REGISTERS = {
    "a": {"address": 10, "overload": [32_767]},
    "b": {"address": 4, "type": "float32", "table": "input", "word_order": "little"},
}
_MODBUS = {"rate": 10, "registers": _REGISTERS}
_QUERIES = {"a": "MEAS:VOLT? (@1)", "b": "MEAS:VOLT? (@2)"}
_SCOPE = {"rate": 1e5, "trigger_level": 2.25, "trigger_input": 1}

CASES = {
    "gsv8": Case("gsv8", ("3", "1")),
    "di2108": Case("di2108", ("5", "0")),
    "34970a": Case("34970a", ("103", "101"), {"rate": 10}, 10),
    "qsb": Case("qsb", options={"rate": 128}, size=100),
    "mark10": Case("mark10", size=100),
    "toughsonic": Case("toughsonic", size=100),
    "toughsonic-modbus": Case("toughsonic", ("7", "2"), {"rate": 10}, 100, paced=False),
    "julabo": Case("julabo", ("external", "bath"), {"rate": 10}, 10, paced=False),
    "infiniivision": Case("infiniivision", ("2", "1"), _SCOPE, paced=False),
    "ascii": Case("ascii", ("3", "1"), {"rate": 20}),
    "ascii-polled": Case("ascii", ("2", "1"), {"query": "P", "decimal": ","}, paced=False),
    "scpi": Case("scpi", ("b", "a"), {"rate": 10, "queries": _QUERIES}, paced=False),
    "modbus-tcp": Case("modbus", ("b", "a"), _MODBUS, 100, paced=False),
    "modbus-rtu": Case("modbus", ("b", "a"), _MODBUS, 100, paced=False, device=ModbusRtu),
}
