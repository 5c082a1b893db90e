import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.daq.errors import InputError
from towlab.daq.files import bulk, text
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.record import is_record, read_record
from towlab.daq.files.table import read_table
from towlab.daq.files.timebase import fit_timebase
from towlab.daq.roles import Role

from support import recorder_files as files

RAMP = np.arange(1000.0)


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "record.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: read_record(save(content), ReadOptions(**options))


def codes(record):
    return [code for code, _ in record.warnings]


@pytest.mark.parametrize(
    ("rate", "places"),
    [(100, 2), (200, 2), (80, 2), (300, 3), (300, 6), (1024, 4), (2400, 3), (1 / 0.03, 2),
     (150, 2), (60, 2), (0.2, 0), (48.83, 5), (1200, 2)],
)  # fmt: skip
@pytest.mark.parametrize("start", [0, 1.7e9])
def test_a_rounded_time_column_gives_the_true_rate(read, rate, places, start):
    record = read(files.table(start + np.arange(3000) / rate, np.arange(3000.0), places))
    (trace,) = record.traces
    assert (trace.rate, trace.start, len(trace.values), codes(record)) == (rate, 0, 3000, [])


@pytest.mark.parametrize(("rate", "places"), [(100, 2), (100, 6), (300, 3), (50, 2)])
@pytest.mark.parametrize("lost", [[500], [1], [998], [200, 201, 202, 700], range(300, 640)])
def test_missing_rows_are_gaps_and_never_closed_up(read, rate, places, lost):
    kept = np.delete(RAMP, list(lost))
    record = read(files.table(kept / rate, kept, places))
    (trace,) = record.traces
    assert trace.rate == rate and codes(record) == ["rows-missing"]
    np.testing.assert_array_equal(trace.values, np.where(np.isin(RAMP, lost), np.nan, RAMP))
    assert trace.gaps[0].start == pytest.approx(lost[0] / rate)


def test_a_gap_in_times_that_are_coarser_than_the_step(read):
    kept = np.delete(RAMP, range(400, 450))
    (trace,) = read(files.table(kept / 200, kept, 2)).traces
    assert trace.rate == 200 and abs(np.isnan(trace.values).sum() - 50) <= 1


@given(
    st.sampled_from([7, 50, 100, 256, 1000]),
    st.sets(st.integers(1, 598), max_size=30),
    st.integers(5, 600),
)
def test_the_time_base_does_not_depend_on_the_batches(rate, lost, size):
    times = np.delete(np.arange(600), list(lost)) / rate
    base = fit_timebase(lambda: (times[at : at + size] for at in range(0, len(times), size)))
    assert (base.rate, sum(count for _, count in base.gaps)) == (rate, len(lost))


def test_jitter_is_borne_and_uneven_steps_are_not(read):
    rng = np.random.default_rng(0)
    record = read(files.table((RAMP + rng.uniform(-0.3, 0.3, 1000)) / 50, RAMP))
    assert record.traces[0].rate == 50 and any("off an even rate" in n for n in record.notes)
    times = np.cumsum(rng.uniform(0.002, 0.03, 1000))
    with pytest.raises(InputError, match=r"not evenly spaced.*--rate HZ"):
        read(files.table(times, 2 * times))
    record = read(files.table(times, 2 * times), rate=40)
    (trace,) = record.traces
    assert codes(record) == ["uneven-time"] and trace.rate == 40
    assert trace.values == pytest.approx(2 * (trace.time + times[0]), abs=1e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (files.table(np.r_[RAMP, RAMP] / 10, np.r_[RAMP, RAMP]), "goes back from 99.9 to 0"),
        (files.table(np.r_[RAMP / 100, 10 + RAMP / 70], np.r_[RAMP, RAMP]), "not evenly spaced"),
        (files.table(np.r_[RAMP, 1e9], np.r_[RAMP, 0]), "leaps"),
        (files.table(RAMP * 0, RAMP), "never moves on"),
        ("a [m],b [m]\n1,2\n3,4\n", "no time column.*--rate HZ"),
        (files.table(RAMP, RAMP).replace(",700.0", ",7OO"), "row 702, column 'drag .N.': '7OO'"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_time_in_other_forms(read):
    assert read(files.table(RAMP * 4, RAMP, 0, "t_ms,x")).traces[0].rate == 250
    assert (
        read(files.table(RAMP * 4, RAMP, 0, "n,x"), column={"time": "n"}, unit={"time": "ms"})
        .traces[0]
        .rate
        == 250
    )
    assert [(t.name, t.rate) for t in read("1 2\n3 4\n", rate=5).traces] == [
        ("column 1", 5),
        ("column 2", 5),
    ]
    assert read("wave\n0,5\n0,25\n", rate=5, unit={"wave": "mm"}).traces[0].values.tolist() == [
        0.5,
        0.25,
    ]
    moments = np.datetime64("2024-02-29T23:59:58") + np.arange(50) * np.timedelta64(100, "ms")
    for cut in (0, 11):
        (trace,) = read("Timestamp,x\n" + "".join(f"{str(m)[cut:]},1\n" for m in moments)).traces
        assert (trace.rate, len(trace.values)) == (10, 50)


def test_an_empty_line_in_one_column_is_reported(read):
    record = read("wave [m]\n1\n2\n\n4\n5\n\n", rate=5)
    assert codes(record) == ["empty-rows"] and "row 4" in record.warnings[0][1]


def test_several_rates_in_one_table(read):
    rows = (f"{i / 100},{i}," + (f"{i / 2},{20 + i}" if i < 5 else ",") for i in range(250))
    fast, slow = read("Time 1 [s],drag [N],Time 2 [s],water [°C]\n" + "\n".join(rows)).traces
    assert (fast.rate, len(fast.values), slow.rate, slow.values.tolist()) == (
        100,
        250,
        2,
        [20, 21, 22, 23, 24],
    )


def test_a_slow_channel_on_every_nth_row_has_its_own_rate(read):
    rows = (f"{i / 100},{i},{20 + i // 50 if i % 50 == 10 else ''}\n" for i in range(250))
    record = read("time [s],drag [N],water [°C]\n" + "".join(rows))
    slow = record.traces[1]
    assert (slow.rate, slow.start, slow.values.tolist(), codes(record)) == (
        2,
        0.1,
        [20, 21, 22, 23, 24],
        [],
    )


@pytest.mark.parametrize(
    "marker", ["", "NaN", "-1000000", "9.9e37", "-9999", "#N/A", "inf", "OVERLOAD"]
)
def test_no_reading_is_no_number(read, marker):
    record = read(files.table(RAMP, RAMP).replace(",700.0\n", f",{marker}\n"))
    assert np.flatnonzero(np.isnan(record.traces[0].values)).tolist() == [700]
    assert codes(record) == ["no-reading"]


def test_a_count_that_passes_through_a_marker_is_kept(read):
    assert not np.isnan(read(files.table(RAMP, RAMP - 9999)).traces[0].values).any()


@pytest.mark.parametrize("cut", range(2, 17))
def test_a_table_cut_off_in_mid_row(read, cut):
    whole = "time [s],drag [N]\n" + "".join(f"{i / 10:.3f},{i + 0.1234:.6f}\n" for i in range(100))
    record = read(whole[:-cut])
    assert record.traces[0].values == pytest.approx(np.arange(99) + 0.1234)
    assert codes(record) == (["file-cut-off"] if cut < 16 else [])


def test_a_row_per_test_is_no_record(save):
    assert is_record(save(files.table(RAMP[:20] / 50, RAMP[:20])))
    assert is_record(save("a,b\n1,2\n"), ReadOptions(rate=10))
    for head in ("T,KV", "T [°C],KV", "time [min],speed", "hold time [s],KV"):
        assert not is_record(save(files.table(RAMP[:12] * 2 - 6, RAMP[:12], 0, head)))
    assert not is_record(save("time,V\n" + "".join(f"10:{m}:00,1\n" for m in range(10, 60, 5))))


@pytest.mark.parametrize("parser", ["numpy", "arrow"])
@pytest.mark.parametrize("marks", [",.", ";,", "\t,", " ."])
def test_every_parser_gives_what_python_does(read, monkeypatch, parser, marks):
    monkeypatch.setattr(text, "_HEAD", 30_000)
    monkeypatch.setattr(text, "_PIECE", 10_007)
    monkeypatch.setattr(bulk, "LARGE", 10**9 if parser == "numpy" else 0)
    values = np.random.default_rng(0).normal(0, 1e3, 6000).round(6)
    lines = files.table(np.arange(6000) / 100, values).splitlines()
    lines[3000:3000] = ["", lines[0], "paused"]
    lines[5000] = lines[5000].partition(",")[0] + ",NaN"
    values[4996] = np.nan
    record = read("\r\n".join([*lines, "Total,1", ""]).translate(str.maketrans(",.", marks)))
    np.testing.assert_array_equal(record.traces[0].values, values)
    assert "row 3003 skipped" in record.warnings[0][1]
    assert "row 6005: totals or statistics, not data" in record.notes


@pytest.mark.parametrize("x_columns", ["No", "One"])
def test_lvm_segments_join_and_a_pause_is_a_gap(read, x_columns):
    record = read(
        files.lvm([(0, RAMP[:50]), (0.5, RAMP[50:100]), (1.2, RAMP[120:170])], x_columns=x_columns)
    )
    (trace,) = record.traces
    assert (trace.name, trace.unit, trace.rate, codes(record)) == (
        "drag",
        "Newtons",
        100,
        ["rows-missing"],
    )
    np.testing.assert_array_equal(trace.values, np.r_[RAMP[:100], [np.nan] * 20, RAMP[120:170]])
    assert record.metadata["Operator"] == "José"


def test_lvm_cut_off(read):
    record = read(files.lvm([(0, RAMP[:50] + 0.125)])[:-6])
    assert len(record.traces[0].values) == 49 and codes(record) == ["file-cut-off"]


CATMAN = [
    ("Time  1 - default sample rate", "s", 5, RAMP / 200),
    ("Kraft", "N", 5, RAMP),
    ("Time  2 - slow sample rate", "s", 500, RAMP[:10] / 2),
    ("Wasser", "°C", 500, 15 + RAMP[:10]),
]


@pytest.mark.parametrize("write", [files.catman_text, files.catman_binary])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 3, 0, 2), (1, 3)])
def test_catman_with_two_rates(read, write, order):
    record = read(write([CATMAN[place] for place in order]))
    found = [(t.name, t.unit, t.rate, t.values.tolist()) for t in record.traces]
    assert found == [("Kraft", "N", 200, RAMP.tolist()), ("Wasser", "°C", 2, list(range(15, 25)))]
    assert codes(record) == []


def test_catman_binary_cut_off(read):
    record = read(files.catman_binary(CATMAN)[:-21])
    assert record.traces[1].values.tolist() == list(range(15, 22)) and codes(record) == [
        "file-cut-off"
    ]
    with pytest.raises(InputError, match="header is damaged or cut off"):
        read(files.catman_binary(CATMAN)[:200])


def test_tdms(tmp_path, monkeypatch, capfd):
    path = tmp_path / "a.tdms"
    files.tdms(path, [("Time", {}, RAMP / 40), ("drag (N)", {}, RAMP)])
    assert [(t.name, t.unit, t.rate) for t in read_record(path).traces] == [("drag", "N", 40)]
    files.tdms(path, [("drag", {}, RAMP)])
    with pytest.raises(InputError, match="no rate for 'drag'; give --rate"):
        read_record(path)
    files.tdms(path, [("load", {"wf_increment": 0.01, "unit_string": "kN"}, RAMP)], segments=4)
    assert read_table(path).take([Role("load", "force")])["load"][-1] == 999_000
    path.write_bytes(path.read_bytes()[:-803])
    record = read_record(path)
    assert record.traces[0].values.tolist() == RAMP[:899].tolist()
    assert codes(record) == ["file-cut-off"] and not capfd.readouterr().err
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(InputError, match="pip install nptdms"):
        read_record(path)
