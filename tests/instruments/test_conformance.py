"""What every driver must do, each against its simulator."""

import json
import sys

import pytest

from towlab.instruments import GOOD, NO_READING, OVERLOAD, Block, DeviceError, Layout, Notice
from towlab.instruments.registry import driver_names
from towlab.sim.devices import DEVICES

from support.devices import CASES, Bench, make_driver, pty_to

PLAIN = {"data_bits": 8, "parity": "none", "flow_control": "none"}  # all that a pty can do


def cases(names=CASES, without=()):
    chosen = [name for name in names if name not in without]
    return pytest.mark.parametrize("case", [CASES[name] for name in chosen], ids=chosen)


def is_trouble(reading):
    return isinstance(reading, DeviceError) or (isinstance(reading, Notice) and reading.alarm)


def test_every_driver_has_a_case_and_a_simulator():
    assert {case.driver for case in CASES.values()} == set(driver_names()) == set(DEVICES)


@cases()
def test_reads_true_values_in_the_order_asked(case):
    with Bench(case) as bench:
        layout = bench.connect()
        assert tuple(each.name for each in layout.inputs) == case.inputs
        assert layout.identity
        assert layout.rate == pytest.approx(bench.driver.options.rate)
        json.dumps(dict(layout.settings))
        assert all(isinstance(other, Layout) and other.burst for other in bench.check())
        assert bench.heard
        assert bench.sent or case.driver == "ascii"


@cases()
def test_unknown_input_is_refused_without_touching_the_port(case):
    with pytest.raises(ValueError, match=r"no input '999'; its inputs are \w"):
        make_driver(case.driver, ["999"], **case.options)


@cases()
def test_unknown_command_is_refused(case):
    with pytest.raises(ValueError, match="no command 'launch'"):
        make_driver(case.driver, case.inputs, **case.options).command("launch", 1)


@cases()
@pytest.mark.parametrize("most", [1, 7])
def test_bytes_may_arrive_in_any_pieces(case, most):
    bench = Bench(case).in_memory(most=most)
    bench.connect()
    assert not any(map(is_trouble, bench.check(blocks=1 if case.driver == "infiniivision" else 4)))


@cases()
def test_connects_to_a_device_that_was_left_running(case):
    with Bench(case) as bench:
        bench.connect()
        bench.check(blocks=1)
        bench.driver.link.close()  # as when the recorder is killed
        bench.on_port(bench.simulator.port).connect()
        assert not any(map(is_trouble, bench.check(blocks=2)))


@cases(without=["di2108"])  # its stream has no markers, and USB has its own checks
def test_garbage_never_becomes_a_value_or_an_unmarked_gap(case):
    with Bench(case) as bench:
        bench.connect()
        bench.check(blocks=1)
        bench.simulator.inject("garbage")
        others = []
        while b"\xfe9" not in bench.heard and not others:
            others += bench.check(blocks=1, reconnect=True)
        others += bench.check(reconnect=True)
        if case.paced and case.driver != "qsb":  # whose stamps show that nothing was lost
            assert any(map(is_trouble, others))


@cases()
def test_a_late_reply_is_not_taken_for_a_later_one(case):
    with Bench(case) as bench:
        bench.connect()
        bench.check(blocks=1)
        bench.driver.link.options = bench.driver.options.model_copy(update={"timeout": 0.03})
        bench.simulator.inject("late", 0.15)
        others = bench.check(blocks=4, reconnect=True)
        for error in filter(is_trouble, others):
            assert "answer" in str(error) or "reconnecting" in str(error)


@cases(without=["qsb"])  # a counter has no range
def test_overload_is_a_flag(case):
    with Bench(case) as bench:
        bench.connect()
        bench.simulator.inject("overload")
        block = bench.until(
            lambda item: isinstance(item, Block) and item.flags is not None and item.flags[-1].all()
        )
        # These two cannot tell a reading out of range from none at all.
        flag = NO_READING if case.driver in ("toughsonic", "julabo") else OVERLOAD
        assert block.flags.shape == block.data.shape
        assert set(block.flags.flat) - {GOOD} == {flag}
        bench.simulator.inject("overload", 0)
        bench.until(lambda item: isinstance(item, Block) and item.flags is None)


@cases()
def test_unplugging_is_an_error_and_it_comes_back_after_a_reset(case):
    with Bench(case) as bench:
        bench.connect()
        bench.check(blocks=1)
        bench.simulator.inject("unplug")
        error = bench.until(DeviceError, reconnect=True)
        assert bench.simulator.port in str(error)
        assert "cable" in str(error)
        bench.simulator.inject("reset")
        bench.simulator.inject("replug")
        bench.check(blocks=2, reconnect=True)


@cases()
def test_a_silent_device_is_named_so_at_connect(case):
    with Bench(case, timeout=0.02) as bench:
        bench.simulator.inject("silence")
        with pytest.raises(DeviceError, match=r"no answer from .*check the cable"):
            bench.connect()


@cases()
def test_another_device_on_the_port_is_refused(case):
    bench = Bench(case, timeout=0.01).in_memory(mangle=lambda _: b"Hello, I am a printer\r\n")
    with pytest.raises(DeviceError, match=r"wrong device|right device"):
        bench.connect()


@cases()
def test_an_endless_answer_is_given_up_on(case):
    bench = Bench(case, timeout=0.01).in_memory(mangle=lambda _: b"V1;12 A," * 30_000)
    with pytest.raises(DeviceError, match="wrong device"):
        bench.connect()


@cases(without=["modbus-tcp"])
def test_bytes_at_the_wrong_baud_rate_suggest_it(case):
    bench = Bench(case, timeout=0.01).in_memory(mangle=lambda _: b"\xf8\x80\x00\xfe\r\x9e\xe0")
    with pytest.raises(DeviceError, match=r"unreadable answer .* \d+ baud"):
        bench.connect()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
@cases(without=["modbus-tcp", "infiniivision"])
def test_works_on_a_serial_port(case):
    with Bench(case, **PLAIN) as bench, pty_to(bench.simulator) as path:
        bench.on_port(path).connect()
        assert not any(map(is_trouble, bench.check(blocks=2)))
        with pytest.raises(DeviceError, match="is in use; close the program"):
            make_driver(case.driver, case.inputs, **case.options, **PLAIN, port=path).connect()
        bench.driver.close()
