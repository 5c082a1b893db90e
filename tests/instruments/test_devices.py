"""Each named device: the bytes that its maker documents, its quirks, and its own faults."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from towlab.instruments import NO_READING, OVERLOAD, Block, DeviceError, Layout, Notice
from towlab.instruments.di2108 import divisors
from towlab.instruments.infiniivision import Preamble, code_flags
from towlab.instruments.keysight_34970a import parse_readings

from support.devices import CASES, Bench, Case, Formula, make_driver, values_of

hexed = bytes.fromhex


def connected(case, signals=None, replies=None, **keys):
    case = CASES[case] if isinstance(case, str) else case
    bench = Bench(case, signals and Formula(signals), **keys).in_memory(replies=replies)
    bench.connect()
    return bench


def next_values(bench):
    block = bench.until(Block)
    return values_of(bench.layout, block)[-1].tolist()


def alarms(readings):
    return [item.message for item in readings if isinstance(item, Notice) and item.alarm]


def test_gsv8_set_up():
    bench = connected("gsv8", bridge_range=2)
    assert bench.sent.startswith(hexed("AA 90 23 85"))
    assert bench.sent.endswith(hexed("AA 94 8B 42 C8 00 00 85  AA 90 8A 85  AA 90 24 85"))
    assert hexed("AA 93 81 01 00 03 85") in bench.sent
    assert hexed("AA 92 A3 03 00 85") in bench.sent
    assert "serial 12345678, firmware 1.45" in bench.layout.identity
    assert bench.layout.settings["3"] == {"range": 2, "scale": 2, "offset": 0}


def test_gsv8_reports_the_rate_and_scale_that_it_has():
    replies = {
        hexed("AA 90 8A 85"): hexed("AA 54 00 42 C0 00 00 85"),
        hexed("AA 91 14 01 85"): hexed("AA 54 00 42 C8 00 00 85"),
    }
    layout = connected("gsv8", replies=replies).layout
    assert layout.rate == 96
    assert [each.unit for each in layout.inputs] == ["mV/V", ""]


@pytest.mark.parametrize(
    ("name", "asked", "reply", "message"),
    [
        ("gsv8", hexed("AA 94 8B 42 C8 00 00 85"), hexed("AA 50 64 85"), "100 Hz .* lower `rate`"),
        ("gsv8", hexed("AA 91 01 00 85"), hexed("AA 54 00 46 63 00 00 85"), "wrong device.*GSV-6"),
        ("gsv8", hexed("AA 90 3B 85"), hexed("AA 10 B0 00 00 00 00 85"), "turn on input 3"),
        ("di2108", b"info 1\r", b"info 1 1100\r", "wrong device.*1100"),
        ("34970a", b"*IDN?\n", b"HEWLETT-PACKARD,34401A,0,11-5-2\n", "wrong device.*34401A"),
        ("infiniivision", b"*IDN?\n", b"RIGOL TECHNOLOGIES,DS1074Z,DS1Z,4\n", "wrong device"),
        ("qsb", b"W0B0\r", b"e 0B 00000000 00000001 !\r\n", "refused W0B0"),
        ("mark10", b"?C\r", b"2.5 Ncm\r\n", "not a force"),
    ],
)
def test_a_refusal_or_another_model_is_named(name, asked, reply, message):
    with pytest.raises(DeviceError, match=message):
        connected(name, replies={asked: reply})


def test_di2108_scan_list_and_scaling():
    case = Case("di2108", ("0", "1", "rate", "counter"), {"rate": 1000, "rate_range": 500})
    signals = {"0": lambda t: 5, "1": lambda t: -2.5, "rate": lambda t: 250, "counter": lambda t: 3}
    bench = connected(case, signals, {b"reset 1\r": b"reset 1\r\n\x00"})
    assert b"slist 2 1801\r" in bench.sent
    assert next_values(bench) == pytest.approx([5, -2.5, 250, 3], abs=0.004)


def test_di4108_range():
    bench = connected(Case("di2108", ("0",)), {"0": lambda t: 0.123}, volt_range=0.2, rate=5)
    assert b"slist 0 1280\r" in bench.sent
    assert next_values(bench) == pytest.approx([0.123], abs=0.2 / 65_536)


@given(st.floats(0.01, 160_000), st.integers(1, 10))
def test_di2108_rate_is_near_the_one_asked_for(rate, entries):
    srate, dec, deca = divisors(60e6 / rate, entries)
    assert 375 <= srate <= 65_535
    assert 1 <= dec <= 512
    assert 1 <= deca <= 40_000
    assert 60e6 / (srate * dec * deca) == pytest.approx(rate, rel=0.51 / 375)


@pytest.mark.parametrize("name", ["qsb", "34970a"])
def test_an_overflow_is_counted_exactly_where_there_are_time_stamps(name):
    bench = connected(name)
    bench.check(blocks=1)
    bench.device.overflow(7)
    while not (others := bench.check(blocks=1)):
        pass
    assert [block.lost for block in others] == [7]
    assert others[0].cause


def test_gsv8_overflow_starts_a_new_stream():
    with Bench(CASES["gsv8"]) as bench:
        bench.connect()
        bench.simulator.inject("overflow")
        while not (others := bench.check(blocks=1)):
            pass
        assert "unknown number of samples" in alarms(others)[0]
        assert isinstance(others[1], Layout)


def test_di2108_overflow_is_an_error():
    with Bench(CASES["di2108"]) as bench:
        bench.connect()
        bench.check(blocks=1)
        bench.simulator.inject("overflow")
        with pytest.raises(DeviceError, match="buffer overflowed"):
            bench.check(blocks=10**6)


def test_a_stream_that_is_mostly_noise_is_an_error():
    bench = connected("gsv8")
    bench.driver.link.waiting += (bench.device.encode(np.zeros(1)) + b"?") * 50
    with pytest.raises(DeviceError, match="mostly garbled"):
        bench.check(blocks=10**6)


def test_34970a_readings():
    text = b"2.61950000E+01 C,000000000.017,103,+9.90000000E+37,000000001.017,104"
    assert parse_readings(text) == [(26.195, 0.017, "103"), (math.inf, 1.017, "104")]


def test_34970a_keeps_the_first_reading_of_a_block_and_joins_a_split_sweep():
    bench = connected("34970a")
    replies = bench.driver.link.replies
    replies[b"DATA:POIN?\n"] = b"+1\r\n"
    replies[b"R? 1\n"] = b"#233+2.87536000E-04,000000000.017,101\r\n"
    assert not bench.driver.read()
    replies[b"R? 1\n"] = b"#233+3.18131400E-03,000000000.037,103\r\n"
    assert next_values(bench) == [3.181314e-3, 2.87536e-4]


def test_34970a_sensors():
    bench = connected("34970a", sensor="T", sensors={"103": "rtd4"})
    assert b"CONF:TEMP TC,T,(@101)\n" in bench.sent
    assert b"CONF:TEMP FRTD,85,(@103)\n" in bench.sent
    with pytest.raises(DeviceError, match=r"refused 'CONF:TEMP TC,K,\(@301\)' .*No module"):
        connected(Case("34970a", ("301",)))


def test_34970a_asked_for_too_much_reports_its_true_rate():
    bench = connected("34970a", rate=100)
    assert "sweeps at 25 Hz, not 100 Hz" in bench.until(Notice).message
    assert bench.until(Layout).rate == pytest.approx(25)


def test_34970a_reset_is_noticed_though_the_line_stays_up():
    bench = connected("34970a")
    bench.device.power_on()
    with pytest.raises(DeviceError, match="stopped scanning"):
        bench.until(Block)


def test_qsb_counts_past_the_factory_modulus_and_below_zero():
    bench = connected("qsb", {"1": lambda t: -70_000}, rate=100, reverse=True)
    assert next_values(bench) == [-70_000]
    assert bench.layout.rate == 102.4
    assert b"W0303\rW04100\rW0B0\rW0C5\rS0E\r" in bench.sent


def test_mark10_takes_the_next_rate_that_it_has():
    bench = connected("mark10", rate=100)
    assert bench.layout.rate == 125
    assert bench.sent.endswith(b"AOUT125\r")


def test_mark10_of_the_older_kind_lists_no_polarity():
    listed = b"V1.00;LBF;CUR;FLTC7;FLTP7;AOUT00;AOFF0;FULL;MIT;POL;B0\r\n"
    asked = b"CUR\rFULL\rFLTC7\rFLTP7\rIPOL0\rOPOL0\rAOFF0\rLIST\r"
    assert connected("mark10", replies={asked: b"*10\r\n*10\r\n" + listed}).check() == []
    with pytest.raises(DeviceError, match="refused IPOL0"):
        connected("mark10", replies={asked: listed.replace(b"MIT", b"IPOL1")})


def test_toughsonic_by_modbus():
    request, reply = hexed("01 03 02 08 00 01 04 70"), hexed("01 03 02 16 B9 77 96")
    bench = Bench(CASES["toughsonic"]).in_memory(replies={request: reply})
    bench.device.pacer.stop()
    assert bench.connect().settings == {"protocol": "modbus"}
    assert next_values(bench) == pytest.approx([499.99], abs=0.005)
    bench.driver.link.replies[request] = reply.replace(b"\xb9", b"\xb8")
    with pytest.raises(DeviceError, match="unreadable"):
        bench.until(Block)


def test_julabo_setpoint():
    bench = connected(Case("julabo", ("setpoint",), {"rate": 10}))
    bench.driver.command("setpoint", -19.98)
    assert b"OUT_SP_00 -19.98\r" in bench.sent
    assert bench.world.controls == [("setpoint", -19.98)]
    assert next_values(bench) == [-19.98]


@pytest.mark.parametrize(
    ("value", "message"), [(-95, "TOO SMALL"), (math.nan, "must be from"), (None, "must be from")]
)
def test_julabo_refuses_rather_than_clips(value, message):
    bench = connected("julabo")
    with pytest.raises(ValueError, match=message):
        bench.driver.command("setpoint", value)
    assert bench.world.controls == []


def test_julabo_under_keypad_control_still_records():
    bench = Bench(CASES["julabo"], setpoint=-20).in_memory()
    bench.device.remote = False
    bench.connect()
    assert "choose remote control" in alarms(bench.check())[0]


def test_julabo_that_stops_raises_an_alarm_and_is_set_again_on_reconnecting():
    bench = connected("julabo")
    bench.driver.command("setpoint", -40)
    bench.device.power_on()
    assert "has stopped" in bench.until(Notice).message
    assert len(bench.world.controls) == 1
    bench.connect()
    assert bench.world.controls == [("setpoint", -40)] * 2


def test_julabo_quirks():
    replies = {
        b"IN_PV_00\r": b"\x13-4.00\x11\r\n",
        b"IN_PV_02\r": b"---.--\r\n",
        b"STATUS\r": b"-01 LOW LEVEL ALARM\r\n",
    }
    bench = connected("julabo", replies=replies, fahrenheit=True)
    assert alarms([bench.until(Notice)]) == ["the bath reports -01 LOW LEVEL ALARM"]
    block = bench.until(Block)
    assert block.flags.tolist() == [[NO_READING, 0]]
    assert values_of(bench.layout, block)[0, 1] == pytest.approx(-20)


def test_scope_preamble_and_codes():
    preamble = Preamble.parse("+1,+0,+62500,+1,1.6E-08,-5.0E-04,+0,7.851759E-04,+0.0,+32768")
    assert (preamble.points, preamble.interval, preamble.first_time) == (62_500, 1.6e-8, -5e-4)
    assert 32_768 * preamble.scale + preamble.offset == 0
    codes = np.array([0, 1, 0x0A0A, 0xFFFF], np.uint16)
    assert code_flags(codes).tolist() == [NO_READING, OVERLOAD, 0, OVERLOAD]


def scope(shots):
    """A 3 V half sine of 2 ms at each shot, which crosses the level of 1.5 V after 1/3 ms."""

    def pulse(t):
        since = t - max((shot for shot in shots if shot < t[-1]), default=-1)
        return np.where((since > 0) & (since < 2e-3), 3 * np.sin(np.pi * since / 2e-3), 0)

    case = replace(CASES["infiniivision"], inputs=("1",))
    bench = Bench(case, Formula({"1": pulse}, shots), trigger_level=1.5, volt_offset=1).in_memory()
    bench.connect()
    return bench


def test_scope_captures_each_shot_about_its_trigger():
    shots = []
    bench = scope(shots)
    for _ in range(2):
        assert not bench.driver.read()
        shots.append(bench.device.clock.now() + 0.01)
        volts = bench.until(Block)
        layout = bench.layout
        assert layout.burst
        assert layout.rate == pytest.approx(1e5)
        since = layout.settings["xorigin"] + np.arange(1000) / layout.rate + 1e-3 / 3
        true = np.where((since > 0) & (since < 2e-3), 3 * np.sin(np.pi * since / 2e-3), 0)
        assert values_of(layout, volts)[:, 0] == pytest.approx(true, abs=0.015)


def test_scope_keeps_a_shot_taken_while_the_cable_was_out():
    shots = []
    bench = scope(shots)
    bench.driver.close()
    shots.append(bench.device.clock.now() + 0.01)
    while bench.device.answer(":OPER:COND?") != b"+4096\n":
        bench.device.tick()
    bench.connect()
    assert "after reconnecting" in bench.until(Notice).message
    block = bench.until(Block)
    assert values_of(bench.layout, block).max() == pytest.approx(3, abs=0.01)


def test_scope_stopped_by_hand_gives_no_capture_and_is_armed_again():
    bench = scope([])
    bench.device.answer(":STOP")
    assert "armed again" in next(bench.readings()).message
    assert not bench.driver.read()
    assert bench.sent.count(b":SING") == 2


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("gsv8", {"bridge_range": 5}, "2, 3.5 or 7"),
        ("di2108", {"rate_range": 300}, "one of 50000"),
        ("34970a", {"sensor": "K\n*RST"}, "should be 'B'"),
        ("infiniivision", {"trigger_level": 4}, "off the screen"),
        ("infiniivision", {"duration": 100}, "8 million"),
        ("infiniivision", {"trigger_input": "1\n*RST"}, "should be '1'"),
    ],
)
def test_impossible_keys_are_refused(name, keys, message):
    with pytest.raises(ValidationError, match=message):
        make_driver(name, **keys)
