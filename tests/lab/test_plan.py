import pytest

from towlab.daq.errors import InputError
from towlab.lab import plan


@pytest.mark.parametrize(
    ("key", "typed", "values"),
    [
        ("speed", "0.8 1,0; 1.2, 1.4", [0.8, 1.0, 1.2, 1.4]),
        ("speed", "1,6 to 0.8 by 0.4", [1.6, 1.2, 0.8]),
        ("speed", "1.8 3.6 kn", [0.926, 1.852]),
        ("temperature", "-40 to 32 by 36 F", [-40, -20, 0]),
    ],
)
def test_typed_values(key, typed, values):
    assert plan.values_of(key, typed) == pytest.approx(values)


@pytest.mark.parametrize(
    ("typed", "message"),
    [("fast", "cannot read"), ("1 to 2 by 0", "larger step"), ("1 kn 2 3", "unit once")],
)
def test_what_cannot_be_read_is_named(typed, message):
    with pytest.raises(InputError, match=message):
        plan.values_of("speed", typed)


def test_a_table_plans_each_repeat(tmp_path):
    (path := tmp_path / "plan.csv").write_text("Modell;V [kn];Wiederholungen\nA;1,8;2\nB;3,6;\n")
    items = [(i["subject"], i["details"]["speed"]) for i in plan.read_plan(path, "resistance")]
    assert items == [("A", pytest.approx(0.926))] * 2 + [("B", pytest.approx(1.852))]
