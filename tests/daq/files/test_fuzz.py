"""Whatever the bytes, a reader gives values or an InputError that names the file."""

import random

import numpy as np
import pytest

from towlab.daq.errors import InputError
from towlab.daq.files.record import is_record, read_record
from towlab.daq.files.table import read_table
from towlab.daq.roles import Role

from support import recorder_files as files

RAMP = np.arange(12.0)
CHANNELS = [("Time", "s", 5, RAMP / 200), ("drag", "N", 5, RAMP), ("T", "°C", 20, RAMP[:3])]
ROLES = [Role("drag", "force", required=False), Role("name", None, required=False)]
PIECES = [b"\n", b"\r", b",", b";", b"\t", b" ", b'"', b"-", b".", b"e", b"\0", b"\xff", b"[", b"(",
          b"1e308", b"1e-320", b"nan", b"99999999999", b"Total", b"12:00:00", b"\xff\xff\xff\x7f",
          b"\xc2\xb2", b"\xd9\xa1", b"time", b"\n\n", b"0"]  # fmt: skip
SEEDS = {
    "record": files.table(RAMP / 10, RAMP).encode(),
    "table": "Title\nname;drag;T\n;kN;°C\nA1;1,5;3\nA2;1.200,5;4\nTotal;2;7\n".encode(),
    "lvm": files.lvm([(0, RAMP[:5]), (1, RAMP[:5])]),
    "lvm with times": files.lvm([(0, RAMP)], x_columns="One").replace(b"Yes", b"No"),
    "catman text": files.catman_text(CHANNELS),
    "catman binary": files.catman_binary(CHANNELS),
    "tdms": None,
}


def mutated(data, rng):
    for _ in range(rng.randint(1, 5)):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES)
        data = rng.choice([
            data[:at] + piece + data[at:],
            data[:at] + piece + data[at + len(piece) :],
            data[:at] + rng.randbytes(1) + data[at + 1 :],
            data[:at] + data[at + rng.randint(1, 30) :],
            data[:at] + data[at // 2 : at] + data[at:],
            data[: max(at, len(data) - 40)],
        ])  # fmt: skip
    return data


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(tmp_path, name, rounds=120):
    path, rng, read = tmp_path / "fuzzed.dat", random.Random(name), 0
    seed = (
        SEEDS[name]
        or files.tdms(
            path, [("drag", {"wf_increment": 0.1, "unit_string": "N"}, RAMP)], 2
        ).read_bytes()
    )
    for _ in range(rounds):
        path.write_bytes(mutated(seed, rng))
        for reader in (is_record, read_record, lambda path: read_table(path).take(ROLES)):
            try:
                found = reader(path)
            except InputError as error:
                assert "fuzzed.dat" in str(error)
                continue
            read += reader is not is_record
            for trace in getattr(found, "traces", ()):
                assert 0 < trace.rate < np.inf and not np.isinf(trace.values).any()
    assert read > rounds / 20  # or the damage is too heavy to test anything
