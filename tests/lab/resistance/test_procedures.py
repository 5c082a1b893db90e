from pathlib import Path

import numpy as np
import pytest

from towlab.daq.errors import InputError
from towlab.daq.store.rows import Subject
from towlab.daq.store.writer import Writer
from towlab.lab.catalogue import procedure

from support.geosims import FN, codes, ittc57, saved, scaled, series

EXAMPLES = Path(__file__).parents[3] / "examples"
HULL = {"length": 5.0, "wetted_surface": 4.0, "temperature": 20}
NAMES = ("resistance", "form-factor", "next-tow")


def run(name, path, **options):
    return procedure(name).run(path, **options)


def table(folder, text, name="table.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_one_row_by_the_formulae(tmp_path):
    path = table(
        tmp_path, "Velocidad [kn];Resistencia [kgf];sinkage fp [mm];sinkage ap [mm]\n3;2;9;4\n"
    )
    (found,) = run("resistance", path, **HULL, tare="0.1 kgf", form_factor=1.2).data["runs"]
    speed = 3 * 1852 / 3600
    ct = 1.9 * 9.80665 / (0.5 * 998.2072 * 4 * speed**2)
    cf, cf15 = ittc57(speed * 5 / 1.0034e-6), ittc57(speed * 5 / 1.1386e-6)
    expected = {"fn": speed / 49.03325**0.5, "ct": ct, "cf": cf, "ct15": ct + 1.2 * (cf15 - cf),
                "sinkage": 0.0065, "trim": -0.001}  # fmt: skip
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    assert found["ct_interval"] is None


def test_a_tare_table_is_faired_and_never_extrapolated(tmp_path):
    rows = "".join(f"{v},{0.2 * v**2}\n" for v in (0.5, 1, 1.5, 2))
    tare = table(tmp_path, "speed [m/s],tare drag [N]\n" + rows, "tare.csv")
    found = run("resistance", table(tmp_path, "V [m/s],RT [N]\n1.2,12\n"), **HULL, tare_table=tare)
    assert found.data["runs"][0]["resistance"] == pytest.approx(12 - 0.288, abs=1e-4)
    with pytest.raises(InputError, match=r"covers 0.5 to 2 m/s"):
        run("resistance", table(tmp_path, "V [m/s],RT [N]\n2.5,50\n"), **HULL, tare_table=tare)


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("A,1,8\nA,0,0", HULL, "row 3: the speed is zero or negative.*--exclude 3"),
        ("A,-1,8", HULL, "row 2: the speed is zero or negative"),
        ("A,1,-8", HULL, "row 2: the resistance is zero or negative"),
        ("A,1,8", {"temperature": 20}, "give --length and --wetted-surface"),
        ("A,1,8", {**HULL, "temperature": None}, "give --temperature"),
        ("A,1,8", {**HULL, "viscosity": 1.14}, "viscosity of 1.14 m²/s is not water's"),
        ("A,1,8\nB,1,9", HULL, "describe one model"),
        ("A,1,8\n,1,9", HULL, "row 3 names no model"),
        ("A,1,8", {**HULL, "only": "C"}, "no run is of a model 'C'"),
        ("A,1,8", {"models": EXAMPLES / "geosim_models.csv"}, "has no model 'A'"),
        ("A,1,8", {**HULL, "blockage": "tamura", "tank_depth": 2}, "--tank-breadth and --midship"),
        ("A,1,8", {**HULL, "tare": 9}, "the tare is more than the resistance"),
        ("A,4.4,200", {**HULL, "blockage": "schuster", "tank_depth": 2, "tank_breadth": 4,
                       "midship_area": 0.1}, "near critical"),
    ],
)  # fmt: skip
def test_bad_input_names_its_cause(tmp_path, rows, options, words):
    with pytest.raises(InputError, match=words):
        run("resistance", table(tmp_path, f"model,V [m/s],RT [N]\n{rows}\n"), **options)


def test_a_wrong_unit_is_noticed(tmp_path):
    found = run("resistance", table(tmp_path, "V [m/s],RT [kN]\n1,8\n"), **HULL)
    assert codes(found) == {"implausible-ct"}


def test_an_outlier_is_kept_flagged_and_advised_for_repeating(tmp_path):
    points = series({"A": 6.0}, np.repeat([0.12, 0.16, 0.2], 5))
    path, options = saved(tmp_path, scaled(points, 1 + 0.03 * (points.run == 9)))
    found = run("resistance", path, **options)
    assert [r["run"] for r in found.data["runs"] if r["outlier"]] == [9]
    assert [len(r["runs"]) for r in found.data["repeats"]] == [5, 5, 5]
    assert [r["run"] for r in run("next-tow", path, **options).data["repeat"]] == [9]
    assert not run("resistance", path, **options, exclude=9).warnings


def test_el_pardo_by_default():
    options = {"models": EXAMPLES / "geosim_models.csv", "line": "hughes"}
    found = run("form-factor", EXAMPLES / "geosim_runs.csv", **options)
    assert found.data["method"] == "iso-fn" and found.data["one_plus_k"].holds(1.312)
    assert codes(found) == {"laminar-suspected"}
    assert not set(found.data["runs_laminar"]) & set(found.data["runs_used"])
    assert all(row["one_plus_k"].holds(1.27) for row in found.data["comparison"][:2])
    assert found.data["constant_form_factor"]["consistent"]
    labels = [drawn.label for drawn in found.figures[0].series]
    assert {"1/80", "1/32", "Fn 0.22", "C_F, Hughes"} <= set(labels)


def test_the_published_traps_are_warned_of(shared):
    tank = shared / "data/tank"
    for path, options in {
        "amc-catamaran/model_resistance.csv": {
            "length": 4.3, "wetted_surface": 3.002, "temperature": 18.5,
            "column": {"resistance": "RT_two_hulls_N"}},
        "dtmb5415/resistance.csv": {"length": 5.72, "wetted_surface": 4.8, "temperature": 20},
        "delft-yachts/resistance.csv": {
            "models": tank / "delft-yachts/particulars.csv", "column": {"model": "sysser"},
            "only": "12"},
    }.items():  # fmt: skip
        assert "form-factor-unreliable" in codes(run("form-factor", tank / path, **options))


def test_a_form_factor_that_is_not_constant(tmp_path):
    path, options = saved(tmp_path, series(n=3e-4))
    found = run("form-factor", path, **options)
    assert found.data["constant_form_factor"]["n"].value == pytest.approx(3e-4, abs=4e-5)
    assert "form-factor-varies" in codes(found)


def test_every_stage_of_a_day_has_an_answer(tmp_path):
    """As the console asks after each tow, here in a shuffled order."""
    whole = series(fn=np.r_[FN[::3], FN[3]], noise=0.003)
    order = np.random.default_rng(5).permutation(len(whole))
    for count in range(1, len(whole) + 1):
        path, options = saved(tmp_path, whole[order[:count]])
        resistance, form_factor, advice = (run(name, path, **options) for name in NAMES)
        assert len(resistance.to_dict()["runs"]) == count and len(advice.to_dict()["advice"]) == 3
        found = form_factor.to_dict()["one_plus_k"]
        assert (found and abs(found["value"] - 1.2) < 0.05) or form_factor.warnings


def test_a_campaign_with_no_tow_yet(tmp_path):
    model = ("model", "A", {"length": 4.0, "wetted_surface": 3.0})
    with Writer(tmp_path / "day.db", create=True) as writer, writer.transaction():
        writer.add_subject(Subject(*model))
    resistance, form_factor, advice = (run(name, tmp_path / "day.db").to_dict() for name in NAMES)
    assert resistance["runs"] == [] and form_factor["one_plus_k"] is None
    assert [tow["fn"] for tow in advice["advice"]] == pytest.approx([0.2, 0.1, 0.15])


def test_advice_goes_where_the_leverage_is_and_narrows_as_it_says(tmp_path):
    path, options = saved(tmp_path, series())
    advised = run("next-tow", path, **options, count=6).data["advice"]
    assert {tow.model for tow in advised} == {"small", "large"}
    fn = np.linspace(0.1, 0.2, 6)
    path, options = saved(tmp_path, series({"A": 6.0}, fn))
    (tow,) = run("next-tow", path, **options, count=1).data["advice"]
    assert tow.fn == pytest.approx(0.1)

    def error(at):
        points = series({"A": 6.0}, at, noise=0)
        weights = np.linalg.pinv(np.c_[np.ones(len(at)), points.fn**4 / points.cf])[0]
        return np.linalg.norm(weights * points.ct / points.cf)

    assert tow.narrowing == pytest.approx(1 - error(np.r_[fn, 0.1]) / error(fn), abs=0.005)


def test_gaps_are_quarter_knots_of_the_ship(tmp_path):
    rows = "".join(f"{knots / 5},{knots**2 / 10}\n" for knots in (10, 10.25, 10.5, 11.5, 11.75))
    path = table(tmp_path, "V [kn],RT [N]\n" + rows)
    (gap,) = run("next-tow", path, **HULL, scale=25).data["gaps"]
    assert gap.speeds * 5 * 3600 / 1852 == pytest.approx([10.75, 11, 11.25])
