"""Records of waves whose truth is known, made without the code under test."""

import math

import numpy as np
from scipy.optimize import brentq

from towlab.cli.init import template_path
from towlab.daq.rig import load_rig
from towlab.sim.world import Setup
from towlab.sim.worlds import make_world

from support.campaigns import add_run

G = 9.80665
_UNITS = {"speed": "m/s", "resistance": "N", "pitch": "rad", "roll": "rad"}


def k_of(period, depth):
    return brentq(lambda k: G * k * math.tanh(k * depth) - (math.tau / period) ** 2, 1e-6, 1e4)


def standing(time, positions, period=1.5, height=0.08, kr=0.2, depth=1.0, noise=2e-4, seed=0):
    """A regular wave and its reflection at each position."""
    kx = k_of(period, depth) * np.array(positions)[:, None]
    phase = math.tau * time / period
    waves = height / 2 * (np.cos(phase - kx) + kr * np.cos(phase + kx + 1.0))
    return waves + np.random.default_rng(seed).normal(0, noise, waves.shape)


def random_sea(count, rate, hs=0.1, tp=1.5, seed=0):
    """A Gaussian sea with the Bretschneider spectrum, in its textbook form."""
    f = np.fft.rfftfreq(2 * count, 1 / rate)[1:]
    density = 5 / 16 * hs**2 / tp**4 / f**5 * np.exp(-1.25 / (f * tp) ** 4)
    parts = np.random.default_rng(seed).normal(size=(2, len(f))) * np.sqrt(density * f[0])
    return np.fft.irfft(np.r_[0, parts[0] + 1j * parts[1]])[:count] * count


def write_csv(path, columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.7g", ",", header=",".join(columns), comments="", encoding="utf-8")
    return path


def codes(data):
    return {warning["code"] for warning in data["warnings"]}


def holds(estimate, truth):
    return estimate["low"] <= truth <= estimate["high"]


def simulate(path, template, jobs=slice(None), rate=25.0, **truth):
    """A template's jobs, sampled straight from its world into a campaign. Returns the world."""
    rig = load_rig(template_path(template))
    subjects = {subject.name: subject.particulars for subject in rig.subjects}
    setup = Setup(subjects, rig.facility, {**rig.simulation.truth, **truth}, rig.simulation.seed)
    world, at = make_world(rig.simulation.world, setup), 0.0
    for job in list(world.programme())[jobs] if isinstance(jobs, slice) else jobs:
        time = np.arange(at, at := world.perform(job, at), 1 / rate)
        signals = {}
        for name, channel in rig.channels.items():
            signal, extra = (
                channel.role or name,
                {"role": channel.role, "position": channel.position},
            )
            values = world.signal(signal, time, channel.position)
            signals[name] = (_UNITS.get(signal, "m"), values, extra)
        subject = job.subject and ("model", job.subject, subjects[job.subject])
        add_run(path, signals, rate, job.kind, subject, job.details, rig.facility)
    return world
