"""The materials rigs' simulated worlds, sampled straight into arrays and campaigns."""

import math

import numpy as np

from towlab.sim.world import Job, Setup
from towlab.sim.worlds.charpy import CharpyRig
from towlab.sim.worlds.van_der_veen import BendRig

from support.campaigns import add_run

PENDULUM = {"mass": 20.5, "length": 0.8, "release_angle": math.radians(150), "capacity": 300.0}
MOMENT = 20.5 * 9.80665 * 0.8
AVAILABLE = MOMENT * (1 + math.sqrt(3) / 2)
SPEED = math.sqrt(2 * AVAILABLE / 20.5)
RATE = 256.0
COUNT = math.radians(0.009)


def swing(temperature=None, seed=0, specimen=None, **truth):
    """The encoder's angles, the world's break, and its striker's record. No temperature, no bar."""
    world = CharpyRig(Setup({"bar": specimen or {}}, {"pendulum": PENDULUM}, truth, seed))
    job = Job("free-swing")
    if temperature is not None:
        job = Job("charpy", "bar", {"temperature": temperature})
    end = world.perform(job, 0.0)
    angle = np.round(world.signal("angle", np.arange(0, end, 1 / RATE)) / COUNT) * COUNT
    done = world.breaks.last
    return angle, done, world.signal("force", done.contact + np.arange(-1e-3, 11e-3, 1e-6))


def add_swing(path, angle, name=None, details=None, specimen=None, pendulum=PENDULUM, **more):
    """A free swing if it has no name. `more` are steady temperatures by channel."""
    signals = {"angle": ("deg", np.degrees(angle))}
    signals |= {key: ("degC", np.full(len(angle), value)) for key, value in more.items()}
    subject = name and ("specimen", name, specimen or {})
    kind = "charpy" if name else "free-swing"
    return add_run(path, signals, RATE, kind, subject, details, {"pendulum": pendulum})


def add_typed(path, name, details, specimen=None, kind="charpy", pendulum=PENDULUM):
    subject = name and ("specimen", name, specimen or {})
    return add_run(path, {"x": ("", [0, 0])}, 1, kind, subject, details, {"pendulum": pendulum})


def bend(temperature, seed=0, compliance=0.0, rate=25.0, **details):
    """Travel, load and time, the world's test, and what the technician types."""
    world = BendRig(Setup({}, {"press": {"compliance": compliance}}, {}, seed))
    job = Job("van-der-veen", None, {"temperature": temperature, **details})
    time = np.arange(0, world.perform(job, 0.0), 1 / rate)
    travel = np.round(world.signal("deflection", time), 6)
    return travel, world.signal("load", time), time, world.tests.last, job.typed


def codes(data):
    return {warning["code"] for warning in data["warnings"]}
