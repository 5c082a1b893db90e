"""Files that other people's recorders wrote, against the values in their notes."""

import numpy as np
import pytest

from towlab.daq.files.options import ReadOptions
from towlab.daq.files.record import is_record, read_record
from towlab.daq.files.table import read_table
from towlab.daq.roles import Role


@pytest.mark.parametrize(
    ("name", "rows", "rate", "units", "first"),
    [
        ("short", 10, 25600, "Newtons m/s^2", [0.914018, 1.204792]),
        ("short_new_line_end", 10, 25600, "Newtons m/s^2", [0.914018, 1.204792]),
        ("long_single_header_multi_ch", 16384, 1024, "g m/s^2 m/s^2", [0.05253, 0.23457, 0.24444]),
        ("multi_time_column", 3, 51200, "Volts g", [-0.03523, 0.53261]),
        ("no_decimal_separator", 4, 4000, "g g g", [-0.008807]),
        ("with_comments", 9, 8 / 9.723275, "s MPa °C ml", [0, 1.833787]),
        ("with_empty_fields", 7, 1000, "", [-0.011923, 7.25464]),
    ],
)
def test_lvm(shared, name, rows, rate, units, first):
    traces = read_record(shared / f"data/tank/formats/lvm/{name}.lvm").traces
    assert {(len(trace.values), trace.rate) for trace in traces} == {(rows, rate)}
    assert " ".join(trace.unit for trace in traces).strip() == units
    assert [trace.values[0] for trace in traces[: len(first)]] == pytest.approx(first, abs=5e-6)


@pytest.mark.parametrize(
    ("name", "shapes", "channel", "first"),
    [
        ("raw1", [(2000, 50000)] * 7, "First  Channel", [-0.18402661, 0.14801477]),
        ("big_endian", [(3500, 1000)] * 2, "Phase sweep", [0, 0.0634176]),
        ("Digital_Input", [(20000, 2000), (400, 40), (8, 0.8)], None, None),
        ("raw_timestamps", [(128, 1000)], "Untitled", [0, 0.0490677]),
    ],
)
def test_tdms(shared, name, shapes, channel, first):
    traces = {t.name: t for t in read_record(shared / f"data/tank/formats/tdms/{name}.tdms").traces}
    assert [(len(trace.values), trace.rate) for trace in traces.values()] == shapes
    assert channel is None or traces[channel].values[:2] == pytest.approx(first, abs=1e-7)


@pytest.mark.parametrize(("size", "mean"), [(2, -1.756327), (4, -1.754470), (8, -1.751813)])
def test_catman(shared, size, mean):
    record = read_record(next(shared.glob(f"data/tank/formats/catman/{size}byte*")))
    traces = {trace.name: trace for trace in record.traces}
    assert {(len(trace.values), trace.rate) for trace in record.traces} == {(100, 300)}
    assert traces["U10M 500kN"].values.mean() == pytest.approx(mean, abs=5e-7)
    assert sum(np.isnan(trace.values).all() for trace in record.traces) == 2
    assert [code for code, _ in record.warnings] == ["no-reading"] * 2


@pytest.mark.parametrize(
    ("name", "load", "rows", "peak", "unit", "about"),
    [
        ("bluehill2_Specimen_RawData_6", "Load", 18011, -52.97507, 1, "22L.3"),
        ("zwick_style_tension", "Standardkraft", 18876, 86.5222, 1, "11.4 mm"),
        ("mts793_compression", "Ch 1 Kraft", 931, -472.88068, 1000, "100,1"),
        ("instron8852_logger_tension", "Kraft", 712, 23.3718, 1000, None),
    ],
)
def test_testing_machines(shared, name, load, rows, peak, unit, about):
    path = shared / f"data/materials/test-machine-exports/{name}.csv"
    tabled = read_table(path).take([Role("load", "force", (load,))])["load"]
    assert len(tabled) == rows and max(tabled, key=abs) == pytest.approx(peak * unit)
    record = read_record(path)
    (trace,) = (trace for trace in record.traces if trace.name == load)
    np.testing.assert_array_equal(trace.in_si("force").values, tabled)
    assert about is None or about in record.metadata.values()


def test_tank_records(shared):
    waves = read_record(shared / "data/tank/ntnu-section-waves/3012_1.csv").traces
    assert [(t.name, t.unit, t.rate) for t in waves[::6]] == [
        ("WP_2", "m", 50),
        ("Roll", "rad", 50),
    ]
    assert read_record(shared / "data/tank/kvlcc2-roll-decay/run_21337.csv").traces[2].rate == 100
    probes = shared / "data/tank/miami-three-probe/wavedata.csv"
    assert not is_record(probes)
    assert [len(t.values) for t in read_record(probes, ReadOptions(rate=100)).traces] == [20000] * 3
