"""The drivers that are described wholly by the rig file."""

import math

import numpy as np
import pytest

from towlab.instruments import Block, DeviceError
from towlab.instruments.modbus import Register

from support.devices import CASES, Bench, Case, make_driver


@pytest.mark.parametrize(
    ("line", "inputs", "keys", "values"),
    [
        ("1.5,-2e-3,7,", "31", {}, [7, 1.5]),
        ("ST,GS,-  12.34 kg", "3", {}, [-12.34]),
        ("T1=23.4Â°C; T2: .5 m/s", "12", {}, [23.4, 0.5]),
        ("12,5;-3,25", "12", {"decimal": ","}, [12.5, -3.25]),
        ("\x02S S   100.00 g\x03", "3", {"separator": " ", "fields": 4}, [100]),
        ("1|2", "2", {"separator": "|"}, [2]),
        ("1,,nan", "123", {}, [1, math.nan, math.nan]),
        ("1,OL", "12", {"overload": "OL"}, [1, math.inf]),
        ("OL,GS,+9999.99 kg", "3", {"overload": "OL"}, [math.inf]),
    ],
)
def test_ascii_lines(line, inputs, keys, values):
    np.testing.assert_equal(make_driver("ascii", list(inputs), **keys).parse(line), values)


@pytest.mark.parametrize("line", ["12,5", "1 234.5", "1.2.3", "--5", "1e", "0x1F", "12:30", "1_0"])
def test_ascii_takes_no_part_of_a_field_for_the_whole(line):
    with pytest.raises(ValueError, match=r"fields|not a number"):
        make_driver("ascii").parse(line)


def test_ascii_does_not_take_a_thousands_point_for_a_decimal_comma():
    with pytest.raises(ValueError, match=r"'1\.234' is not a number"):
        make_driver("ascii", decimal=",").parse("1.234")


def test_ascii_reading_with_another_label_or_unit_is_no_reading():
    parse = make_driver("ascii").parse
    lines = ["NET 1.2 kg", "NET 1.3", "Err 05", "NET 2.6 lb"]
    np.testing.assert_equal([parse(line)[0] for line in lines], [1.2, 1.3, math.nan, math.nan])


def test_ascii_that_does_not_fit_shows_the_line():
    bench = Bench(Case("ascii")).in_memory(mangle=lambda _: b"12,5\r\n")
    with pytest.raises(DeviceError, match=r"sends '12,5': it has 2 fields, not 1.*`decimal`"):
        bench.connect()


def test_ascii_commands():
    bench = Bench(CASES["ascii"], setup=["RATE 20", "GO"], stop="HALT", line_ending="cr")
    bench.in_memory().connect()
    bench.driver.close()
    assert bench.sent == b"RATE 20\rGO\rHALT\r"


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("ascii", {"query": "P\r\nZERO"}, "one line"),
        ("ascii", {"separator": ",", "decimal": ","}, "both be a comma"),
        ("scpi", {"queries": {"1": "READ?\n*RST"}}, "one line"),
        ("scpi", {"queries": {"1": "READ?"}, "setup": ["*OPC?"]}, "only `queries` may ask"),
        ("modbus", {"registers": {"1": {"address": 65_535, "type": "int32"}}}, "runs past"),
        ("modbus", {"registers": {"1": {"address": 0}}, "device_id": 0}, "from 1 to 247"),
    ],
)
def test_impossible_keys_are_refused(name, keys, message):
    with pytest.raises(ValueError, match=message):
        make_driver(name, **keys)


@pytest.mark.parametrize(
    ("keys", "replies", "message"),
    [
        ({}, {b"MEAS:VOLT? (@1)\n": b"+1.0,+2.0\n"}, "not one number"),
        ({}, {b"MEAS:VOLT? (@1)\n": b"+1.0\n+2.0\n"}, "just one number"),
        ({"identity": "34461A"}, {b"*IDN?\n": b"ACME,PSU,0,1\n"}, "wrong device"),
        ({"setup": ["X"]}, {b"X\nSYST:ERR?\n": b'-113,"Undefined header"\n'}, "refused 'X'"),
    ],
)
def test_scpi_mistakes_show_at_connect(keys, replies, message):
    with pytest.raises(DeviceError, match=message):
        Bench(CASES["scpi"], **keys).in_memory(replies=replies).connect()


def test_missed_slots_are_lost_and_the_schedule_holds():
    bench = Bench(CASES["scpi"]).in_memory()
    driver, times = bench.driver, [100.0]
    driver.context.clock.now = lambda: times[-1]
    bench.connect()
    lost = []
    for now in (100.01, 100.15, 100.58, 100.61):
        times.append(now)
        lost += [block.lost for block in driver.read()]
    assert lost == [0, 0, 3, 0]


def test_modbus_rtu_bytes():
    request, reply = map(bytes.fromhex, ("01 03 02 08 00 01 04 70", "01 03 02 16 B9 77 96"))
    case = Case(
        "modbus", ("a",), {"registers": {"a": {"address": 520}}}, device=CASES["modbus-rtu"].device
    )
    bench = Bench(case).in_memory(replies={request: reply})
    bench.connect()
    assert bench.until(Block).data.tolist() == [[5817]]
    bench.driver.link.replies[request] = reply.replace(b"\xb9", b"\xb8")
    with pytest.raises(DeviceError, match="unreadable"):
        bench.connect()


@pytest.mark.parametrize("name", ["modbus-tcp", "modbus-rtu"])
def test_modbus_names_a_wrong_address(name):
    bench = Bench(CASES[name]).in_memory()
    bench.device.options["registers"]["a"]["address"] = 11
    with pytest.raises(DeviceError, match=r"register 10 .*no such `address`"):
        bench.connect()


@pytest.mark.parametrize(
    ("keys", "words", "value"),
    [
        ({}, [0xFFFE], -2),
        ({"type": "uint16"}, [0xFFFE], 65_534),
        ({"type": "int32"}, [0xFFFF, 0xFFFE], -2),
        ({"type": "uint32", "word_order": "little"}, [2, 1], 65_538),
        ({"type": "float32"}, [0x42C8, 0], 100),
        ({"type": "float64"}, [0x3FF8, 0, 0, 0], 1.5),
        ({"type": "float32", "overload": [0.1]}, [0x3DCC, 0xCCCD], math.inf),
    ],
)
def test_modbus_types(keys, words, value):
    assert Register(address=0, **keys).value(words) == value


def test_modbus_without_its_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("towlab.instruments.modbus.find_spec", lambda name: None)
    with pytest.raises(ValueError, match="pip install pymodbus"):
        make_driver("modbus", ["a"], **CASES["modbus-tcp"].options)
