import sqlite3

import numpy as np
import pytest
import sqlite_utils
from hypothesis import given
from hypothesis import strategies as st

from towlab.daq.control import send
from towlab.daq.errors import InputError, RecordingError
from towlab.daq.store import file
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Channel
from towlab.daq.store.upkeep import verify
from towlab.daq.store.writer import Writer
from towlab.instruments.driver import Input, Layout

from support.bench import Bench
from support.campaigns import add_run


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "a #1 100%.db"
    add_run(path, {"drag": ("N", np.arange(3000.0)), "speed": ("m/s", np.ones(3000))}, 100)
    return path


def alter(path, sql):
    db = sqlite3.connect(path, isolation_level=None)
    db.execute(sql)
    db.close()


def another_database(path):
    path.unlink()
    alter(path, "CREATE TABLE runs (id)")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_text("speed,drag\n1,2\n"), "not a towlab campaign"),
        (lambda path: path.write_bytes(b""), "not a towlab campaign"),
        (another_database, "not a towlab campaign"),
        (lambda path: alter(path, "PRAGMA user_version = 7"), "version 7.*up to 1"),
    ],
)
def test_a_foreign_or_newer_file_is_refused_and_left_untouched(path, spoil, cause):
    spoil(path)
    before = {each: each.read_bytes() for each in path.parent.iterdir()}
    for opening in (Campaign, lambda path: Writer(path, create=True)):
        with pytest.raises(InputError, match=cause):
            opening(path)
    assert {each: each.read_bytes() for each in path.parent.iterdir()} == before


def test_a_mistyped_path_creates_nothing(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        send(tmp_path / "typo.db", "note", text="x")
    assert list(tmp_path.iterdir()) == []


def test_there_is_one_writer_at_a_time(path, monkeypatch):
    take_lock = file.take_lock
    monkeypatch.setattr(file, "take_lock", lambda path, patience: take_lock(path, 0.01))
    with Writer(path), pytest.raises(RecordingError, match="being written by"):
        Writer(path)


def test_an_upgrade_is_all_or_nothing(path, monkeypatch):
    def upgrade(db):
        db.execute("CREATE TABLE later (x)")
        if not attempts:
            attempts.append(1)
            raise OSError("power cut")

    attempts = []
    monkeypatch.setattr(file, "FORMAT_VERSION", 2)
    monkeypatch.setattr(file, "UPGRADES", {1: upgrade})
    with pytest.raises(OSError, match="power cut"):
        Writer(path)
    with Writer(path) as writer:
        assert writer.db.execute("PRAGMA user_version").fetchone()[0] == 2


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("UPDATE chunks SET data = zeroblob(length(data)) WHERE id = 2048", "its CRC is wrong"),
        ("UPDATE chunks SET data = substr(data, 9) WHERE id = 2048", "its CRC is wrong"),
        ("DELETE FROM chunks WHERE id = 2048", "it is missing"),
    ],
)
def test_a_damaged_chunk_is_named_and_read_as_a_gap(path, damage, cause):
    assert verify(path).ok
    alter(path, damage)
    (found,) = verify(path).damaged
    assert (found.source, found.runs, found.start, found.cause) == ("device.drag", [1], 10, cause)
    with Campaign(path) as campaign:
        trace = campaign.trace(campaign.run(1), "drag")
        assert not campaign.trace(campaign.run(1), "speed").gaps
    assert [(gap.start, gap.stop, gap.cause) for gap in trace.gaps] == [(10, 20, "damaged chunk")]
    expected = np.arange(3000.0)
    expected[1000:2000] = np.nan
    np.testing.assert_array_equal(trace.values, expected)


def test_a_file_cut_short_fails_verification(path):
    path.write_bytes(path.read_bytes()[:-40_000])
    assert not verify(path).ok


def test_sqlite_utils_can_browse_it(path):
    db = sqlite_utils.Database(sqlite3.connect(path))
    assert [row["status"] for row in db["runs"].rows] == ["complete"]
    assert sum(row["count"] for row in db["samples"].rows_where("source = 'device.drag'")) == 3000
    db.close()


@given(
    sizes=st.lists(st.integers(1, 40), min_size=1, max_size=8),
    dtype=st.sampled_from(["<f4", ">f4", "<f8", "<i2", "<i4", "u1"]),
    first=st.integers(0, 100),
    count=st.integers(0, 300),
)
def test_any_stretch_reads_back_as_written(tmp_path_factory, sizes, dtype, first, count):
    rng = np.random.default_rng(sum(sizes))
    data = rng.uniform(0, 200, (sum(sizes), 2)).astype(dtype)
    flags = rng.choice(np.array([0, 0, 0, 1, 2], np.uint8), data.shape)
    layout = Layout("d", 50.0, [Input("1"), Input("2", "V", 0.5, -3)])
    with Writer(tmp_path_factory.mktemp("c") / "c.db", create=True) as writer, writer.transaction():
        session = writer.add_session("t", [Channel("x", "V", ("d.2",))])
        stream = writer.add_stream(session, "d", layout, data.dtype, 7.0)
        for at, size in zip(np.cumsum([0, *sizes]), sizes, strict=False):
            rows = slice(at, at + size)
            writer.add_block(
                stream, at, data[rows], flags[rows], time=7 + at / 50, period=0.02, host_time=0
            )
        trace = writer.live_channels(session).read("x", 7 + first / 50, 7 + (first + count) / 50)
    expected = np.where(flags[:, 1], np.nan, data[:, 1].astype(float) * 0.5 - 3)
    np.testing.assert_array_equal(trace.values, expected[first : first + count])


@pytest.mark.parametrize("bins", [10, 200])  # from the chunks' extremes, and from the samples
def test_an_envelope_keeps_a_single_spike_and_an_overload(tmp_path, bins):
    with Bench(tmp_path, rate=1000) as bench:
        bench.play(8, drag=lambda t: -1.0 * np.isclose(t, 3.333))
        bench.play(2, flags=1)
        envelope = bench.writer.live_channels(1).envelope("drag", 0, 10, bins)
    assert np.flatnonzero(envelope.low == -50).tolist() == [bins // 3]
    assert envelope.overload.tolist() == np.isnan(envelope.high).tolist()
    assert envelope.overload.sum() == bins // 5
