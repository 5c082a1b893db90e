"""`charpy`, `next-bar`, `grade` and `master-curve`, on tables and on campaigns."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from towlab.daq.errors import InputError
from towlab.lab.catalogue import procedure
from towlab.sim.worlds.steel import Steel

from support.campaigns import add_run

EXAMPLES = Path(__file__).parents[3] / "examples"
TEMPERATURES = range(-80, 101, 15)
STEEL = Steel(scatter=0.02)
T27 = STEEL.temperature_at(27)


def run(name, path, **settings):
    result = procedure(name).run(path, **settings)
    for table in result.tables:
        table.text_rows()
    return result.to_dict()


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


def series(steel=STEEL, *before):
    rng = np.random.default_rng(0)
    return [(*before, t, *steel.charpy(t, rng)) for t in TEMPERATURES]


@pytest.fixture
def table(tmp_path):
    def write(header, rows):
        path = tmp_path / "bars.csv"
        path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), "utf-8")
        return path

    return write


@pytest.fixture
def campaign(tmp_path):
    def add(plate="A", specimen=None, **details):
        subject = ("specimen", f"{plate}{next(numbers)}", {"plate": plate, **(specimen or {})})
        add_run(add.path, {"x": ("", [0, 0])}, 1, "charpy", subject, details)

    numbers, add.path = iter(range(1, 99)), tmp_path / "lab.db"
    return add


@pytest.mark.parametrize(
    ("header", "convert"),
    [
        ("temperature [°C],energy [J],shear [%]", lambda t, e, s: (t, e, s)),
        ("Temp (°F),CVN (ft-lb),SFA", lambda t, e, s: (1.8 * t + 32, e / 1.355818, s)),
        (
            "temperature_K,KV [ft·lbf],% crystalline",
            lambda t, e, s: (t + 273.15, e / 1.355818, 100 - s),
        ),
        (
            "Temperatura,Energía [kgf·m],Cristalinidad [%]",
            lambda t, e, s: (t, e / 9.80665, 100 - s),
        ),
    ],
)
def test_units_and_names(table, header, convert):
    (curve,) = run("charpy", table(header, [convert(*row) for row in series()]))["curves"]
    truth = {"27J": 27, "41J": 41, "15ftlb": 20.34, "20ftlb": 27.12, "midpoint": 77, "fatt50": 77}
    for key, energy in truth.items():
        found = curve["transitions"][key]["value"]
        assert found == pytest.approx(STEEL.temperature_at(energy), abs=1)
    assert curve["upper_shelf"]["value"] == pytest.approx(150, abs=2)
    assert curve["transitions"]["0.9mm"] is None


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((0, -3, 10), "row 4: energy of -3 J is negative"),
        ((0, 30, 105), "row 4: shear of 105 % is over 100"),
        ((-300, 3, 0), "row 4: .* under -273.15"),
    ],
)
def test_an_impossible_cell_is_named_and_can_be_excluded(table, row, cause):
    path = table("temperature,energy,shear", [*series()[:2], row, *series()[2:]])
    with pytest.raises(InputError, match=cause):
        run("charpy", path)
    assert run("charpy", path, exclude=4)["curves"][0]["count"] == len(TEMPERATURES)


def test_a_single_temperature_is_an_error_alone_and_a_warning_among_groups(table):
    lone = [("B", 20, energy, 50) for energy in (50, 60, 55, 52, 57, 61)]
    with pytest.raises(InputError, match="single temperature, 20 °C"):
        run("charpy", table("group,temperature,energy,shear", lone))
    result = run("charpy", table("group,temperature,energy,shear", series(STEEL, "A") + lone))
    assert [bool(curve["transitions"]["27J"]) for curve in result["curves"]] == [True, False]
    assert codes(result) == ["no-curve"] and result["warnings"][0]["message"].startswith("B: ")


def test_shear_given_as_fractions_is_doubted(table):
    result = run(
        "charpy", table("temperature,energy,shear", [(t, e, s / 100) for t, e, s in series()])
    )
    assert result["curves"][0]["transitions"]["fatt50"] is None
    assert "shear-unit-suspected" in codes(result)


def test_a_held_shelf_that_the_bars_contradict():
    path = EXAMPLES / "charpy_plate.csv"
    assert codes(run("charpy", path, lower_shelf=2, upper_shelf=150)) == []
    assert "shelf-disagrees" in codes(run("charpy", path, upper_shelf=120))


def test_any_level_of_any_quantity(table):
    rows = [(*row, row[1] / 100) for row in series()]
    path = table("temperature,energy,shear,lateral expansion [mm]", rows)
    result = run("charpy", path, levels="50ftlb,85%,1mm,300", model="best")
    found = result["curves"][0]["transitions"]
    for key, energy in {"50ftlb": 67.8, "85%": 128.1, "1mm": 100, "0.9mm": 90}.items():
        assert found[key]["value"] == pytest.approx(STEEL.temperature_at(energy), abs=1.5)
    assert found["300J"] is None and codes(result) == ["level-not-crossed"]
    with pytest.raises(InputError, match="--levels"):
        run("charpy", path, levels="5kg")


def test_shifts_pair_the_conditions_of_each_plate():
    path = EXAMPLES / "charpy_conditions.csv"
    shifts = run("charpy", path)["shifts"]
    assert [(s["group"], s["reference"]) for s in shifts] == [
        ("A, aged", "A, as rolled"),
        ("B, aged", "B, as rolled"),
    ]
    assert all(
        s["transitions"]["27J"]["low"] < 50 < s["transitions"]["27J"]["high"] for s in shifts
    )
    (back,) = run("charpy", path, reference="aged", only="B")["shifts"]
    assert back["transitions"]["27J"]["high"] == -shifts[1]["transitions"]["27J"]["low"]
    with pytest.raises(InputError, match="did you mean 'aged'"):
        run("charpy", path, reference="agde")


def test_the_worst_distance_from_a_weld(table):
    rows = [r for mm in (30, 2, 12) for r in series(STEEL.of({"weld_distance": mm / 1e3}), mm)]
    result = run("charpy", table("distance from weld [mm],temperature,energy,shear", rows))
    weld = result["weld"][0]
    assert (weld["distances"], weld["worst_distance"]) == ([0.002, 0.012, 0.03], 0.012)


def test_other_specimen_types_are_ranked_by_their_own_level(table):
    rows = [
        row
        for kind, sign in (("Charpy V", 1), ("Mesnager", -1))
        for plate, midpoint in zip("ABC", (-15, 0, 15), strict=True)
        for row in series(replace(STEEL, midpoint=sign * midpoint), plate, kind)
    ]
    path = table("plate,type,temperature,energy,shear", rows)
    result = run("charpy", path, type_level={"mesnager": "3.5kgf·m"})
    assert result["curves"][3]["transitions"]["27J"] is None
    ranks = {each["criterion"]: list(each["ranks"]) for each in result["rankings"]}
    assert ["".join(name[0] for name in ranks[key]) for key in ("27J", "Mesnager 3.5kgf·m")] == [
        "ABC",
        "CBA",
    ]
    pairs = {tuple(each["criteria"]): each["spearman"] for each in result["agreement"]}
    assert pairs["27J", "Mesnager 3.5kgf·m"] == pytest.approx(-1)


def test_listed_transitions_are_ranked():
    result = run("charpy", EXAMPLES / "plate_transitions.csv")
    by_energy, by_shear = (each["ranks"] for each in result["rankings"])
    assert "".join(by_energy) == "CBIDAGEHF" and by_shear["E"] == by_shear["G"] == 6.5
    assert result["agreement"][0]["criteria"] == ["15ftlb", "fatt50"]


def test_sub_size_bars_get_their_own_curve_and_a_full_size_equivalent(table):
    half = [("10x5", t - 19.7, e / 2, s) for t, e, s in series()]
    result = run("charpy", table("size,temperature,energy,shear", series(STEEL, "10x10") + half))
    full, sub = result["curves"]
    assert sub["group"] == "5 mm" and codes(result) == ["sub-size"]
    expected = full["transitions"]["27J"]["value"]
    assert sub["full_size_transitions"]["27J"]["value"] == pytest.approx(expected, abs=0.1)


def test_a_campaign_as_it_grows(campaign):
    for count, (t, energy, shear) in enumerate(series(), 1):
        campaign(temperature=t, energy=energy, shear=shear)
        if count == 2:
            assert codes(run("charpy", campaign.path)) == ["no-curve"]
            assert run("next-bar", campaign.path)["temperature"] > t
    found = run("charpy", campaign.path)["curves"][0]["transitions"]["27J"]
    assert found["value"] == pytest.approx(T27, abs=0.5)
    assert run("next-bar", campaign.path)["temperature"] == pytest.approx(T27, abs=6)
    campaign("B", temperature=-20, energy=90)
    advice = run("next-bar", campaign.path)
    assert (advice["groups"][0]["group"], advice["temperature"]) == ("B", -40)


def test_a_stopped_hammer_withholds_the_upper_shelf(campaign):
    for t, energy, _ in series()[::2]:
        campaign(temperature=t, energy=energy)
    campaign(temperature=100, stopped=True)
    result = run("charpy", campaign.path)
    assert result["curves"][0]["upper_shelf"] is None and result["curves"][0]["transitions"]["27J"]
    assert "upper-shelf-not-reached" in codes(result)


def test_particulars_on_a_set_s_first_row_hold_for_the_set(tmp_path):
    (path := tmp_path / "sets.csv").write_text(
        "plate,grade,plate thickness [mm],temperature,energy\n"
        "P1,DH36,60,-20,38\n,,,-20,39\n,,,-20,40\nP2,DH36,25,-20,38\nP2,,,-20,39\nP2,,,-20,40\n"
    )
    result = run("grade", path)
    # 39 J is short of the 41 J for a plate over 50 mm, and above the 34 J for a thinner one.
    verdicts = [(each["group"], each["status"] == "passed") for each in result["sets"]]
    assert verdicts == [("P1", False), ("P2", True)]
    assert "taken-from-above" in {warning["code"] for warning in result["warnings"]}


def test_grade_from_the_tables_own_particulars():
    result = run("grade", EXAMPLES / "charpy_acceptance.csv")
    assert result["ok"] and result["passed"] and not result["warnings"]
    assert [(s["min_mean"], len(s["energies"])) for s in result["sets"]] == [(34, 3), (41, 6)]
    assert [step["met"] for step in result["sets"][1]["reasoning"]].count(False) == 2


@pytest.mark.parametrize(
    ("settings", "status", "passed"),
    [
        ({"grade": "D"}, "passed", True),
        ({"grade": "B"}, "passed", True),  # a colder set stands in
        ({"grade": "AH40"}, "undecided", None),  # but its failure proves nothing
        ({"grade": "E"}, "undecided", None),
        ({"grade": "DH36"}, "retest", False),
        ({"grade": "DH36", "orientation": "transverse"}, "passed", True),
        ({"grade": "DH36", "size": "7.5mm"}, "passed", True),
        ({"grade": "D", "plate_thickness": "80mm"}, "failed", False),
        ({"grade": "A"}, "not-required", True),
        ({"grade": "IIW-D"}, "passed", True),
        ({"grade": "D", "min_mean": 40}, "failed", False),
        ({"min_mean": "22ftlb", "test_temperature": "-4F"}, "passed", True),
        ({"min_mean": 30, "min_single": 30, "test_temperature": -20}, "retest", False),
    ],
)
def test_verdicts(table, settings, status, passed):
    path = table("temperature,energy", [(-20, 29), (-21, 36), (20, 99), (-19, 34)])
    result = run("grade", path, **settings)
    assert (result["sets"][0]["status"], result["passed"]) == (status, passed)
    assert result["ok"] is (passed is True)


def test_grade_needs_a_grade_and_says_what_it_assumed(table):
    path = table("temperature,energy", [(-20, 40)] * 4)
    with pytest.raises(InputError, match="--grade"):
        run("grade", path)
    assert codes(run("grade", path, grade="D")) == ["thickness-assumed", "extra-bars"]


def test_an_option_never_pools_two_sets(table):
    rows = [(way, 30, -20, energy) for way, energy in (("L", 60), ("T", 9)) for _ in range(3)]
    path = table("orientation,thickness [mm],temperature,energy", rows)
    result = run("grade", path, grade="D", orientation="transverse")
    assert [each["status"] for each in result["sets"]] == ["passed", "failed"]
    assert not result["warnings"]


def test_a_bar_struck_late_does_not_count_towards_a_grade(campaign):
    for seconds in (3, 9, 4):
        campaign("A", {"grade": "D"}, temperature=-20, energy=60, transfer_time=seconds)
    (only,) = run("grade", campaign.path)["sets"]
    assert (only["status"], only["bars"]) == ("undecided", ["A1", "A3"])


def test_master_curve_of_the_example():
    result = run("master-curve", EXAMPLES / "toughness.csv", yield_strength="450MPa")
    assert result["t0"]["low"] < -70 < result["t0"]["high"] and not result["warnings"]
    assert codes(run("master-curve", EXAMPLES / "toughness.csv")) == ["limit-not-checked"]


def test_master_curve_with_too_few_results_is_provisional(table):
    path = table("T [°F],KJc [ksi√in],censored", [(-76, 91, "no")] * 5 + [(-76, 91, "yes")])
    result = run("master-curve", path, thickness="1in", yield_strength="70ksi")
    (curve,) = result["curves"]
    assert result["t0"] is None and codes(result) == ["t0-not-valid"]
    assert curve["specimens"][0]["toughness_1t"] == pytest.approx(100e6, 1e-3)
    assert curve["provisional_t0"]["value"] == pytest.approx(-57.0, abs=0.1)
    with pytest.raises(InputError, match="--thickness"):
        run("master-curve", path)
