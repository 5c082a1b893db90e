"""The simulators against the makers' example bytes and quirks, with no driver in between."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.sim.devices.device import Pacer

from support.devices import CASES, Bench, make_device

hexed = bytes.fromhex


class StoppedClock:
    speed, time = 1.0, 0.0

    def now(self):
        return self.time


def device(name, levels=None, **options):
    signals = {key: lambda t, level=level: level for key, level in (levels or {}).items()}
    return make_device(name, signals, options, StoppedClock())


def after(simulated, seconds):
    simulated.clock.time += seconds
    return simulated.tick()


@pytest.mark.parametrize(
    ("asked", "reply"),
    [
        ("AA 90 23 85", "AA 50 00 85"),
        ("AA 94 8B 42 C8 00 00 85  AA 90 8A 85", "AA 50 00 85  AA 54 00 42 C8 00 00 85"),
        ("AA 90 1F 85", "AA 54 00 00 BC 61 4E 85"),
        ("AA 90 2B 85", "AA 54 00 00 01 00 2D 85"),
        ("AA 91 14 01 85", "AA 54 00 40 60 00 00 85"),
        ("AA 90 FE 85", "AA 50 40 85"),
        ("AA 93 4A 00 00 02 85  AA 90 3B 85", "AA 50 00 85  AA 11 B0 3F 80 00 00 BF 00 00 00 85"),
    ],
)
def test_gsv8(asked, reply):
    gsv8 = device("gsv8", {"1": 1.0, "2": -0.5})
    assert b"".join(gsv8.receive(bytes([byte])) for byte in hexed(asked)) == hexed(reply)


def test_gsv8_streams_from_power_on():
    stream = after(device("gsv8"), 0.95)
    assert len(stream) == 10 * 36
    assert stream.startswith(hexed("AA 17 B0"))


def test_di2108():
    di2108 = device("di2108", {"0": 5, "1": -2.5, "rate": 250.001, "counter": 3})
    assert di2108.receive(b"info 1\rinfo 9\r") == b"info 1 2108\rinfo 9 60000000\r"
    commands = b"slist 0 0\rslist 1 1\rslist 2 1801\rslist 3 10\rsrate 6000\rdec 10\r"
    assert di2108.receive(commands + b"start\rinfo 0\r") == commands
    scan = hexed("00 40 00 E0 00 00 03 80")
    assert after(di2108, 0.0105) == scan * 10  # the eleventh waits for its packet to fill
    assert di2108.receive(b"stop\r") == scan + b"stop\r"


def test_di2108_loses_whole_scans_while_silent():
    di2108 = device("di2108", {"0": 5, "1": -2.5, "2": 0})
    di2108.receive(b"slist 0 0\rslist 1 1\rslist 2 2\rstart\r")
    before = after(di2108, 0.0035)
    di2108.silent = True
    assert after(di2108, 0.004) == b""
    di2108.silent = False
    assert before + after(di2108, 0.004) == hexed("00 40 00 E0 00 00") * 8


def test_34970a_forgets_its_format_at_conf_and_fixes_the_junction_at_reset():
    scanner = device("34970a", {"101": 25.0})
    scanner.receive(b"FORM:READ:CHAN ON\nCONF:TEMP TC,K,(@101)\nINIT\n")
    after(scanner, 5)
    assert scanner.receive(b"DATA:POIN?\nR? 2\nR?\n") == b"+1\n#215+3.00000000E+00\n#10\n"
    assert scanner.receive(b"FOO\nSYST:ERR?\nSYST:ERR?\n") == (
        b'-113,"Undefined header"\n+0,"No error"\n'
    )


def test_qsb_from_the_factory_wraps_at_500_and_does_not_stream():
    qsb = device("qsb", {"1": 1000 + 499})
    assert qsb.receive(b"S0E\r") == b"s 0E 000001F3 !\r\n"
    assert after(qsb, 1) == b""


@pytest.mark.parametrize(
    ("layout", "line"), [(b"F", b"s 0E 000001F4 00000200 !\r\n"), (b"5", b"s0E000001F400000200!\n")]
)
def test_qsb_layouts(layout, line):
    qsb = device("qsb", {"1": 500})
    qsb.receive(b"W0303\rW15" + layout + b"\r")
    after(qsb, 1)
    assert qsb.receive(b"S0E\n") == line


def test_mark10():
    gauge = device("mark10", {"1": -1.724})
    assert gauge.receive(b"N\r?C\r\nHELLO\rAOUT3\r") == b"-1.7240 N\r\n*10\r\n*21\r\n"
    gauge.receive(b"AOUT1\r")
    assert after(gauge, 0.99).count(b"\n") == 50


def test_toughsonic():
    assert after(device("toughsonic", {"1": 499.99}), 0.06) == b"05817\r" * 2
    bus = device("toughsonic", {"1": 499.99, "2": 300})
    assert bus.receive(hexed("FF 01 03 02 08 00 01 04 70")) == hexed("01 03 02 16 B9 77 96")


def test_julabo_complains_only_when_asked_and_only_once():
    bath = device("julabo")
    assert bath.receive(b"OUT_SP_00 999\r") == b""
    assert bath.receive(b"STATUS\rstatus\r") == b"-11 VALUE TOO LARGE\r\n02 REMOTE STOP\r\n"


def test_scope_ignores_a_shot_that_misses_its_level():
    scope = device("infiniivision", {"1": 0.2})
    scope.world.shot_times = [1.0]
    assert scope.receive(b":TRIG:EDGE:LEV 0.5\n:SING\n:AER?\n:AER?\n") == b"+1\n+0\n"
    after(scope, 2)
    assert scope.receive(b":TER?\n:OPER:COND?\n") == b"+0\n+4104\n"


def test_modbus_tcp():
    slave = device("modbus", {"a": -2}, registers={"a": {"address": 107}})
    assert slave.receive(hexed("1234 0000 0006 01 03 006B 0001")) == hexed(
        "1234 0000 0005 01 03 02 FFFE"
    )


@pytest.mark.parametrize("factor", [1, 0.5, 1 + 100e-6])
def test_a_skewed_clock_keeps_its_pace_for_an_hour(factor):
    pacer = Pacer()
    pacer.start(0.0, 100)
    before = pacer.due(1.005)
    pacer.skew(factor)
    times = np.concatenate([pacer.due(now) for now in np.linspace(1.01, 3601.0105, 50)])
    assert times[0] == pytest.approx(before[-1] + 0.01)
    assert len(times) == round(360_000 * factor) + 1
    assert np.abs(np.diff(times) * 100 * factor - 1).max() < 1e-8


@pytest.mark.parametrize(
    "name", ["gsv8", "di2108", "34970a", "qsb", "mark10", "julabo", "infiniivision", "modbus-tcp"]
)
def test_no_input_crashes_a_device(name):
    bench = Bench(CASES[name]).in_memory()
    bench.connect()
    bench.driver.close()
    valid = st.sampled_from([bench.sent[at : at + 24] for at in range(0, len(bench.sent), 4)])

    @given(st.lists(valid | st.binary(max_size=6), max_size=12))
    def check(pieces):
        assert isinstance(bench.device.receive(b"".join(pieces)) + bench.device.tick(), bytes)
        assert len(bench.device.received) <= 4096

    check()
