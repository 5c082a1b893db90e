"""The simulator's socket, and the faults that it injects."""

import socket
import time
from contextlib import closing, suppress

import numpy as np
import pytest

from towlab.instruments import Block
from towlab.sim.devices import start
from towlab.sim.world import SimClock

from support.devices import CASES, Bench, Formula


def bath():
    return closing(start("julabo", Formula({}), {}, SimClock(), {}))


def dial(simulator):
    assert simulator.port.startswith("socket://127.0.0.1:")
    return socket.create_connection(("127.0.0.1", int(simulator.port.split(":")[-1])), timeout=30)


def status(simulator):
    with suppress(ConnectionError), dial(simulator) as wire:
        wire.sendall(b"STATUS\r")
        return wire.recv(100)
    return b""


def test_unknown_driver():
    with pytest.raises(ValueError, match="no simulator for driver 'tilt'"):
        start("tilt", Formula({}), {}, SimClock(), {})


@pytest.mark.parametrize(
    ("fault", "value", "message"),
    [("overflow", None, "cannot have"), ("fire", 1, "it can have garbage"), ("late", -1, "from 0")],
)
def test_impossible_faults_are_refused(fault, value, message):
    with bath() as simulator, pytest.raises(ValueError, match=message):
        simulator.inject(fault, value)


def test_unplugged_until_replugged_or_for_a_time():
    with bath() as simulator:
        simulator.inject("unplug")
        assert status(simulator) == b""
        simulator.inject("replug")
        while not status(simulator):
            pass
        began = time.perf_counter()
        simulator.inject("unplug", 0.05)
        while not (reply := status(simulator)):
            time.sleep(0.005)
        assert reply == b"02 REMOTE STOP\r\n"
        assert time.perf_counter() - began >= 0.05  # a busy machine can only lengthen it


def test_a_late_reply_reaches_the_next_connection():
    with bath() as simulator:
        simulator.inject("late", 1e6)
        with dial(simulator) as wire:
            wire.sendall(b"VERSION\r")
        while not simulator._backlog or simulator._host:
            time.sleep(0.005)
        with dial(simulator) as wire:
            simulator._held_until = 0
            assert wire.recv(100).startswith(b"JULABO")


@pytest.mark.parametrize(("fault", "value", "factor"), [("rate", 0.8, 0.8), ("clock", 100, 1.0001)])
def test_the_true_rate_differs_from_the_reported_one(fault, value, factor):
    seen = []
    world = Formula({"1": lambda t: seen.append(t) or 0})
    with Bench(CASES["gsv8"], world) as bench:
        bench.simulator.inject(fault, value)
        assert bench.connect().rate == 100
        seen.clear()
        bench.until(lambda item: isinstance(item, Block) and sum(map(len, seen)) > 3)
    assert np.diff(np.concatenate(seen)[1:]) == pytest.approx(0.01 / factor, rel=1e-8)


def test_an_unwired_input_reads_a_little_noise():
    with Bench(CASES["gsv8"], Formula({})) as bench:
        bench.connect()
        data = np.concatenate([bench.until(Block).data for _ in range(2)])
    assert 0 < np.abs(data).max() < 1e-3
