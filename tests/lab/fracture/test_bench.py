import numpy as np
import pytest

from towlab.daq.control import send
from towlab.daq.errors import InputError
from towlab.daq.store.campaign import Campaign
from towlab.daq.store.rows import Run
from towlab.daq.trace import Trace
from towlab.lab.fracture.bench import Limits, Timers, answers, questions
from towlab.lab.fracture.bench_readings import read_register

from support.rigs import add_swing, add_typed, swing


def readings(start, *values):
    return Trace("bath", "°C", np.array(values, float), 0.1, start)


def run(start, temperature=-40):
    return Run(1, 1, "charpy", "complete", "", start, start + 6, None, None,
               {"temperature": temperature}, None, None)  # fmt: skip


def test_the_soak_counts_only_while_the_bath_holds():
    timers = Timers()
    timers.aim(-40, 0)
    timers.follow(readings(0, -20, -38))
    assert timers.soaked(15) is None
    timers.follow(readings(10, -38, -39.5, np.nan, -40))
    assert timers.soaked(45) == 25
    timers.follow(readings(40, -40, -41.5, -40.5))
    assert timers.soaked(70) == 10
    timers.put_in(65)
    assert timers.soaked(70) == 5


def test_a_stretch_that_was_not_seen_does_not_count():
    timers = Timers()
    timers.aim(-40, 0)
    timers.follow(readings(0, -40, -40))
    timers.follow(readings(900, -40, -40))
    assert timers.soaked(910) == 10


def test_with_no_thermometer_the_soak_counts_from_the_choice():
    timers = Timers()
    timers.aim(-40, 100)
    timers.follow(None)
    timers.aim(-40, 200)
    assert timers.soaked(250) == 150


def test_the_transfer_ends_at_the_recorded_blow():
    timers = Timers()
    timers.aim(-40, 0)
    timers.take_out(400)
    assert timers.finish(run(401), 2.2) == {"soak_time": 400, "transfer_time": 3.2}
    timers.take_out(504)  # pressed after the blow
    assert timers.finish(run(500), 2.0) == {"soak_time": 502}
    assert timers.finish(run(600, temperature=0), 2.0) == {}


def test_limits():
    assert Limits.of("charpy", {}, -40) == Limits(300, 5)
    assert Limits.of("charpy", {}, 20) == Limits.of("charpy", {}, None) == Limits()
    assert Limits.of("van-der-veen", {"press": {"soak": 60}}, -40) == Limits(60)


def test_a_bare_number_is_in_the_unit_of_its_label():
    asked = questions("charpy", dial=False)
    typed = {"shear": "40", "lateral_expansion": "0,9", "unbroken": ""}
    expected = {"shear": 40, "lateral_expansion": pytest.approx(9e-4), "unbroken": None}
    assert answers(asked, typed) == expected
    in_mils = answers(asked, typed | {"lateral_expansion": "35 mil"})
    assert in_mils["lateral_expansion"] == pytest.approx(8.89e-4)
    for wrong in ({"shear": "140"}, {"lateral_expansion": "90"}, {"unbroken": "5"}):
        with pytest.raises(InputError, match=next(iter(wrong))):
            answers(asked, typed | wrong)


def test_the_register_knows_what_is_left(tmp_path):
    path = tmp_path / "c.db"
    add_typed(path, "A1", {"energy": 30, "temperature": -20})
    add_typed(path, "A2", {"energy": 3, "temperature": -20})
    add_typed(path, "V1", {}, kind="van-der-veen")
    add_swing(path, swing()[0])
    send(path, "exclude", run=2, reason="wrong bar")
    send(path, "register", kind="specimen", subjects={"A3": {}})
    send(path, "plan", add=[{"kind": "charpy", "subject": "A3", "details": {"temperature": 0}}])
    with Campaign(path) as campaign:
        register = read_register(campaign, "charpy")
    assert [(line.name, line.temperature, line.energy) for line in register.lines] == [
        ("A1", -20, "30.0"),
        ("A2", None, ""),
        ("A3", 0, ""),
    ]
    assert [register.after(name).name for name in ("A1", "A2", "A3")] == ["A2", "A3", "A2"]
    assert register.last.summary.endswith("passed")
