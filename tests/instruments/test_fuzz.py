"""Whole drivers against devices whose every reply may be damaged: only DeviceError comes out."""

import random
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.instruments import Block, DeviceError, Layout
from towlab.instruments.infiniivision import Preamble
from towlab.instruments.julabo import temperature
from towlab.instruments.keysight_34970a import parse_readings
from towlab.instruments.scpi import reading

from support.devices import CASES, Bench, make_driver

SPLICES = [b"", b"\n", b"\r", b",", b"-", b"9", b"0", b"e999", b"#9", b"\xff", b"\x00", b"\xb2"]


def damager(seed, chance):
    dice = random.Random(seed)

    def damaged(data):
        if not data or dice.random() > chance:
            return data
        at = dice.randrange(min(len(data), dice.choice([12, 10**6])))
        splice = dice.choice([*SPLICES, dice.randbytes(1), dice.randbytes(5)])
        return data[:at] + splice + data[at + dice.choice([0, 1, 1, 3]) :]

    return damaged


def exercise(case, seed, reads=3):
    """Damage the set-up for odd seeds, and the readings after a clean set-up for even ones."""
    bench = Bench(case).in_memory()
    driver, opened = bench.driver, bench.driver.open_link
    driver.wait_until = lambda due: True

    def spoil(link, chance):
        link.mangle = damager(seed, chance)
        link.options = link.options.model_copy(update={"timeout": 0.001})
        return link

    if seed % 2:
        driver.open_link = lambda: spoil(opened(), 0.15)
    readings = []
    with suppress(DeviceError):
        readings.append(driver.connect())
        spoil(driver.link, 0.4)
        for _ in range(reads):
            bench.device.clock._origin -= 0.015  # in place of waiting
            readings += driver.read()
    driver.close()
    return readings


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_damaged_replies_give_well_formed_readings_or_a_device_error(case):
    readings = [item for seed in range(16) for item in exercise(case, seed)]
    assert readings
    for item in readings:
        if isinstance(item, Layout):
            assert 0 < item.rate < np.inf
        elif isinstance(item, Block):
            assert item.data.shape[1] == len(case.inputs)
            assert item.lost >= 0
            assert np.isfinite(
                item.data if item.flags is None else item.data[item.flags == 0]
            ).all()


@pytest.mark.parametrize(
    "parse",
    [
        reading,
        temperature,
        Preamble.parse,
        lambda text: parse_readings(text.encode()),
        make_driver("ascii", ["1", "2"]).parse,
    ],
    ids=["scpi", "julabo", "preamble", "34970a", "ascii"],
)
@given(st.text("0123456789+-.,eE #C²naif_", max_size=40))
def test_parsers_refuse_with_a_value_error_only(parse, text):
    with suppress(ValueError):
        assert parse(text) is not None
