import numpy as np
import pytest

from support.commands import refusal, towlab_json
from support.geosims import ittc57
from support.waves import codes, write_csv

FN = np.linspace(0.1, 0.24, 8)
SPEED = FN * np.sqrt(9.80665 * 6)
MODEL = ("--length", 6, "--wetted-surface", 8, "--density", 1000, "--viscosity", 1e-6)
SHIP = ("--scale", 25, "--ship-density", 1025, "--ship-viscosity", 1.2e-6)
SHIP_RN = 5 * SPEED * 150 / 1.2e-6


@pytest.fixture
def tows(tmp_path):
    ct = 1.2 * ittc57(SPEED * 6e6) + 0.3 * FN**4
    columns = {"speed [m/s]": SPEED, "RT [N]": ct * 4000 * SPEED**2}
    return write_csv(tmp_path / "tows.csv", columns), *MODEL, *SHIP


def column(data, key):
    return np.array([row[key] for row in data["speeds"]])


def test_ittc78_term_by_term(tows):
    found = towlab_json("extrapolate", *tows, "--frontal-area", 400, "--bilge-keels", 100)
    rough = 0.044 * ((150e-6 / 150) ** (1 / 3) - 10 * SHIP_RN ** (-1 / 3)) + 0.000125
    friction = 1.2 * ittc57(SHIP_RN) + rough + (5.68 - 0.6 * np.log10(SHIP_RN)) / 1000
    ct = 5100 / 5000 * friction + 0.3 * FN**4 + 0.8 * 1.225 / 1025 * 400 / 5000
    assert found["form_factor"] == pytest.approx(1.2, abs=1e-4)
    assert column(found, "ct") == pytest.approx(ct, rel=1e-4)
    power = ct * 0.5 * 1025 * 5000 * (5 * SPEED) ** 3
    assert column(found, "effective_power") == pytest.approx(power, rel=1e-4)


def test_the_1978_allowances_and_the_1957_method(tows):
    old = towlab_json("extrapolate", *tows, "--method", "ittc78-original", "--frontal-area", 400)
    assert column(old, "delta_cf") == pytest.approx((105 * 0.01 - 0.64) / 1000)
    assert column(old, "caa") == pytest.approx(0.001 * 400 / 5000)
    plain = towlab_json("extrapolate", *tows, "--method", "ittc57", "--form-factor", 1.3)
    ct = 0.2 * ittc57(SPEED * 6e6) + 0.3 * FN**4 + ittc57(SHIP_RN)
    assert column(plain, "ct") == pytest.approx(ct, rel=1e-5) and "option-unused" in codes(plain)


def test_a_trial_gives_back_the_allowance_that_made_it(tows, tmp_path):
    at = "--method", "ittc57", "--speeds", "10kn,16kn"
    made = towlab_json("extrapolate", *tows, *at, "--ca", 0.0004)
    columns = {"speed [m/s]": column(made, "speed"), "PE [W]": column(made, "effective_power")}
    found = towlab_json(
        "extrapolate", *tows, *at, "--trials", write_csv(tmp_path / "t.csv", columns)
    )
    assert [row["ca"] for row in found["trials"]] == pytest.approx([0.0004] * 2, rel=1e-3)


def test_the_form_factor_s_doubt_reaches_the_power(tows):
    given = "--form-factor", 1.2, "--form-factor-uncertainty", 0.02
    row = towlab_json("extrapolate", *tows, *given)["speeds"][0]
    spread = row["effective_power_interval"]["high"] / row["effective_power"] - 1
    expected = 1.96 * 0.02 * (ittc57(SPEED[0] * 6e6) - ittc57(SHIP_RN[0])) / row["ct"]
    assert spread == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--speeds", "30kn"), "not extrapolated to 30"),
        (("--speeds", "0"), "zero or negative"),
        (("--method", "telfer"), "--telfer-slope"),
    ],
)
def test_nothing_is_extrapolated_in_silence(tows, options, message):
    assert message in refusal("extrapolate", *tows, *options)
