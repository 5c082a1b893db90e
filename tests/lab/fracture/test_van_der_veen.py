import numpy as np
import pytest

from towlab.lab.catalogue import procedure
from towlab.lab.fracture.recovered import RECOVERED
from towlab.sim.world import Setup
from towlab.sim.worlds.van_der_veen import BendRig

from support.campaigns import add_run
from support.commands import refusal, towlab_json
from support.recording import record_day
from support.rigs import bend, codes

KEYS = ("max_load", "deflection_at_max_load", "initiation_energy", "propagation_energy",
        "total_energy")  # fmt: skip
POLYGON = [(0, 0), (0.5, 50), (1, 100), (10, 200), (20, 150), (20, 0)]


def add_bend(path, name, temperature, seed=0, typed=None, **details):
    travel, load, _, truth, read = bend(temperature, seed, 2e-9, 10.0, **details)
    signals = {"load": ("kN", load / 1e3), "deflection": ("mm", travel * 1e3)}
    details, press = {"temperature": temperature, **read, **(typed or {})}, {"compliance": 2e-9}
    subject = ("specimen", name, {"plate": "A"})
    add_run(path, signals, 10.0, "van-der-veen", subject, details, {"press": press})
    return truth


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), "utf-8")
    return path


def test_a_bend_through_the_real_drivers(tmp_path):
    record_day(tmp_path / "c.db", "van-der-veen", slice(3, 4), speed=25)
    (bar,) = towlab_json("van-der-veen", tmp_path / "c.db")["specimens"]
    truth = bend(-35, 1, 2e-9)[3]  # the template's seed
    assert bar["deflection_at_max_load"] == pytest.approx(truth.deflection_at_max_load, abs=3e-4)
    assert bar["max_load"] == pytest.approx(truth.max_load, rel=0.005)
    assert (bar["temperature"], bar["drop_ratio"]) == pytest.approx((-35, 1), abs=0.1)


def test_a_series_recovers_both_transitions(tmp_path):
    path = tmp_path / "c.db"
    for number, temperature in enumerate((-70, -55, -42, -35, -28, -20, -8, 0, 5, 12, 25, 45)):
        add_bend(path, f"V{number}", temperature, number)
    add_bend(path, "held", 0, hold_time=120)
    found = RECOVERED["van-der-veen"](path)
    for key, truth in BendRig(Setup()).truth().items():
        assert found[key].value == pytest.approx(truth, abs=3)
        assert found[key].half_width < 5
    result = procedure("van-der-veen").run(path, fibrous_criterion="80mm")
    data = result.to_dict()
    assert [(s["group"], s["count"], s["t_fibrous"]) for s in data["series"]] == [
        ("A", 12, None),
        ("A, unloaded", 1, None),
    ]
    assert codes(data) == {"level-not-crossed"}
    assert len(result.windows) == 13


def test_a_bad_run_or_detail_is_a_warning(tmp_path):
    path = tmp_path / "c.db"
    truth = add_bend(path, "V1", 0, typed={"fibrous_depth": 0.08, "soak_time": 60})
    idle = {"load": ("N", np.zeros(200)), "deflection": ("mm", np.arange(200.0))}
    add_run(path, idle, 10, "van-der-veen")
    data = towlab_json("van-der-veen", path)
    good, bad = data["specimens"]
    assert good["total_energy"] == pytest.approx(truth.total_energy, rel=0.002)
    assert (good["fibrous_depth"], bad["max_load"]) == (None, None)
    assert codes(data) == {"impossible-detail", "soak-too-short", "no-curve"}


@pytest.mark.parametrize(
    ("header", "travel", "load"),
    [
        ("deflection [mm],load [kN]", 1, 1),
        ("Flecha (mm),Carga (kgf)", 1, 1000 / 9.80665),
        ("Extension (in),Force (lbf)", -1 / 25.4, -1000 / 4.4482216152605),
    ],
)
def test_an_export_gives_plain_numbers_in_si(tmp_path, header, travel, load):
    file = table(tmp_path / "t.csv", header, [(x * travel, y * load) for x, y in POLYGON])
    data = towlab_json("van-der-veen", file)
    assert [data["specimens"][0][k] for k in KEYS] == pytest.approx([2e5, 0.01, 1400, 1750, 3150])
    assert data["warnings"] == []


def test_several_specimens_in_one_export(tmp_path):
    rows = [(name, t, x, y * size) for name, t, size in (("a", -20, 1), ("b", -20, 0.5))
            for x, y in POLYGON]  # fmt: skip
    file = table(tmp_path / "t.csv", "specimen,temperature [C],deflection [mm],load [kN]", rows)
    bars = towlab_json("van-der-veen", file)["specimens"]
    assert [(b["specimen"], b["temperature"], round(b["total_energy"])) for b in bars] == [
        ("a", -20, 3150),
        ("b", -20, 1575),
    ]


def test_a_table_of_results_gives_the_transitions(tmp_path):
    rows = [(t, 6 + 4 * np.tanh((t + 30) / 15), 32 + 32 * np.tanh((t - 10) / 15))
            for t in range(-70, 60, 10)]  # fmt: skip
    header = "temperature [C],deflection at max load [mm],fibrous depth [mm]"
    file = table(tmp_path / "t.csv", header, rows)
    (series,) = towlab_json("van-der-veen", file, "--deflection-criterion", "8mm")["series"]
    assert series["t_deflection"]["value"] == pytest.approx(-30 + 15 * np.arctanh(0.5), abs=0.01)
    assert series["t_fibrous"]["value"] == pytest.approx(10, abs=0.01)
    assert "row 3" in refusal("van-der-veen", table(file, header, [(0, 5, 3), (9, 5, -3)]))


@pytest.mark.parametrize(
    ("name", "peak"),
    [
        ("bluehill2_Specimen_RawData_6", 52.97507),
        ("zwick_style_tension", 86.5222),
        ("mts793_compression", 472880.68),
        ("instron8852_logger_tension", 23371.8),
    ],
)
def test_real_machines_exports(shared, name, peak):
    file = shared / f"data/materials/test-machine-exports/{name}.csv"
    (bar,) = towlab_json("van-der-veen", file)["specimens"]
    assert bar["max_load"] == pytest.approx(peak, rel=1e-5)
    triangle = bar["max_load"] * bar["deflection_at_max_load"] / 2
    assert 0.9 * triangle < bar["initiation_energy"] < 2 * triangle
