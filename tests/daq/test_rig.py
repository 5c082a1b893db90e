import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.daq.errors import InputError
from towlab.daq.formula import Formula
from towlab.daq.rig import load_rig

from support.bench import RIG, write_rig


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gain =", "gian =", "channels.drag.gian: unknown key; did you mean 'gain'"),
        ('port = "sim"', 'port = "sim"\nrat = 5', "instruments.dyno.rat: unknown.*'rate'"),
        ('port = "sim"', "", "instruments.dyno.port: is missing"),
        ('port = "sim"', 'port = "sim"\nrate = -5', "rate: should be greater than 0"),
        ('"gsv8"', '"gsv9"', "no driver 'gsv9'; did you mean 'gsv8'"),
        ('"dyno.1"', '"dino.1"', "channels.drag: no instrument 'dino'; did you mean 'dyno'"),
        ('"dyno.1"', '"dyno.9"', "no input '9'; its inputs are 1, 2"),
        ('"dyno.1"', '"dyno"', "instrument.input"),
        ('unit = "N"', "", "channels.drag: has no unit"),
        ("50.0", "50,5", "not valid TOML.*line 9"),
        ("50.0", "nan", "gain: should be a finite number"),
        ("[channels.speed]", "[chanels.speed]", "chanels: unknown key; did you mean 'channels'"),
        ("gain = 50.0", 'calibration = "gone.toml"', "gone.toml: no such file"),
        ('source = "dyno.2"', 'formula = "darg * 2"', "no channel 'darg'; did you mean 'drag'"),
        ('source = "dyno.2"', 'formula = "speed + 1"', "circle"),
        ('"m/s"', '"m/s"\n[models.A]\nlenght = 2', "models.A.lenght: unknown key.*'length'"),
        ('"m/s"', '"m/s"\n[models.A]\nlength = "2 kg"', "'kg' is not a unit of length"),
        ('"m/s"', '"m/s"\n[run.trigger]\nchanel = "speed"', "run.trigger.chanel.*'channel'"),
    ],
)
def test_a_wrong_rig_names_the_file_the_key_and_the_mend(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"rig.toml.*{message}"):
        load_rig(write_rig(tmp_path, text=RIG.replace(old, new)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_rig_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    text = RIG.replace("m/s", "°C") + '[models.A]\nlength = "10 ft"\n'
    (tmp_path / "rig.toml").write_text(text, encoding=encoding, newline=newline)
    rig = load_rig(tmp_path / "rig.toml")
    assert rig.channels["speed"].unit == "°C"
    assert rig.subjects[0].particulars == {"length": pytest.approx(3.048)}


def test_trim_from_two_posts():
    posts = {"fore": np.array([30.0]), "aft": np.array([10.0])}
    trim = Formula("degrees(atan((fore - aft) / 2000))").evaluate(posts, 1)
    assert trim == pytest.approx(math.degrees(math.atan(0.01)))


def test_a_power_binds_tighter_than_a_product_and_no_value_is_nan():
    x = {"x": np.array([3.0, 0.0])}
    np.testing.assert_array_equal(Formula("2 * x^2 / x").evaluate(x, 1), [6, np.nan])
    assert np.isnan(Formula("x + 9 ** 9 ** 9 ** 9").evaluate(x, 1)).all()


@pytest.mark.parametrize("text", ["x.real", "open(x)", "x[0]", "'x'", "x if x else 1", "(x", "1"])
def test_a_formula_is_arithmetic_on_channels_and_nothing_else(text):
    with pytest.raises(InputError):
        Formula(text)


@given(st.lists(st.sampled_from([*"x+-*/^(),.1 ", "ddt(", "sqrt(", "pi", "1e400"]), max_size=12))
def test_any_text_is_a_formula_or_is_refused(parts):
    try:
        formula = Formula("".join(parts))
    except InputError:
        return
    assert formula.evaluate(dict.fromkeys(formula.channels, np.arange(4.0)), 10).shape == (4,)
