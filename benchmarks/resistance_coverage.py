"""Resistance: how often the intervals hold the truth, and the tows that advice saves.

A series is the `resistance` template's day: four geosims at 11 Froude numbers each, one of them a
repeat. Its run means are the simulated tank's true resistance, with 0.2 % scatter from tow to tow
and 2 mN of error in the zero. "With stated errors" draws, for each series, a dynamometer offset
(3 mN), a speed error (0.05 %) and each model's area error (0.1 %), and tells the budget of them.
One run of each series, taken at random, counts for C_T, so that the trials are independent. With
1,000 trials a coverage has a standard error of 0.7 points.

Raw tows are the simulated tank's signals at 50 Hz, with ramps, ringing, surge and turbulence, and
go through the whole reduction. For the error within one tow, the scatter between tows and the drift
of the zero are switched off, since no single tow can show them.

For the advice, even spacing makes 16 tows of one model, or 11 of each of four. The advised plan
opens with the fewest tows that give a fit (3 of one model, or 2 of each of four), and is followed
one tow at a time until its mean 95 % interval is as narrow.
"""

import math
import tomllib
from dataclasses import replace
from importlib.resources import files

import numpy as np

from benchmarks import Measurement
from towlab.analysis.resistance.advice import advise
from towlab.analysis.resistance.budget import Uncertainties, budget
from towlab.analysis.resistance.form_factor import form_factor
from towlab.analysis.resistance.laminar import laminar_runs
from towlab.analysis.resistance.points import Points
from towlab.analysis.resistance.scatter import scatter
from towlab.analysis.results import GRAVITY, Estimate
from towlab.daq.trace import Trace
from towlab.lab.record import FileRecord
from towlab.lab.resistance.tow import reduce_tow
from towlab.lab.settings import Settings
from towlab.sim.world import Setup
from towlab.sim.worlds.carriage import fresh_water
from towlab.sim.worlds.tank import FROUDE_NUMBERS, Model, Tank, Truth

SERIES, DAYS, PLANS, RATE = 1000, 50, 100, 50.0
SCATTER, ZERO = 0.002, 0.002
SEE, SPEED_ERROR, AREA_ERROR = 0.003, 0.0005, 0.001

TRUTH = Truth()
PARTICULARS = tomllib.loads((files("towlab.lab") / "templates/resistance.toml").read_text("utf-8"))[
    "models"
]
MODELS = {name: Model.of(particulars) for name, particulars in PARTICULARS.items()}


def true_points(tows):
    """The points of (model, speed) pairs, with no error at all."""
    names, speed = [name for name, _ in tows], np.array([speed for _, speed in tows])
    force, ones = np.zeros(len(tows)), np.ones(len(tows))
    for name, model in MODELS.items():
        own = np.array(names) == name
        force[own] = model.resistance(speed[own], TRUTH)
    length, area = np.array([(MODELS[n].length, MODELS[n].wetted_surface) for n in names]).T
    density, viscosity = fresh_water(TRUTH.temperature)
    return Points(np.arange(len(tows)), np.array(names), speed, force, length, area,
                  density * ones, viscosity * ones, 0 * ones, np.nan * ones)  # fmt: skip


def at_froude(names, numbers):
    return [(n, fn * math.sqrt(GRAVITY * MODELS[n].length)) for n in names for fn in numbers]


def measured(true, draws):
    """`draws` are two rows of standard normal numbers."""
    share, zero = draws[:, : len(true)]
    return true.at(true.speed, true.resistance * (1 + SCATTER * share) + ZERO * zero)


def with_errors(points, rng):
    area = points.wetted_surface.copy()
    for own in points.models.values():
        area[own] *= 1 + AREA_ERROR * rng.normal()
    speed = points.speed * (1 + SPEED_ERROR * rng.normal())
    stated = Uncertainties(np.full(len(points), SEE), SPEED_ERROR, AREA_ERROR)
    force = points.resistance + SEE * rng.normal()
    return replace(points, speed=speed, resistance=force, wetted_surface=area), stated


def held(name, hits):
    share = 100 * float(np.mean(hits))
    return Measurement(name, f"{share:.1f} % of {len(hits):,}", "93–97 %", 93 <= share <= 97)


def one_plus_k(points, stated=None):
    fit = form_factor(points, laminar_runs(points))
    return (
        budget(points, scatter(points), stated or Uncertainties()).of_fit(fit.one_plus_k).estimate
    )


def coverage(stated_errors, seed):
    rng, hits = np.random.default_rng(seed), {"C_T": [], "1+k, iso-Fn": [], "1+k, Prohaska": []}
    for _ in range(SERIES):
        tows = [(n, v * (1 + 5e-4 * rng.normal())) for n, v in at_froude(MODELS, FROUDE_NUMBERS)]
        true = true_points(tows)
        points, stated = measured(true, rng.normal(size=(2, len(true)))), Uncertainties()
        if stated_errors:
            points, stated = with_errors(points, rng)
        errors, run = budget(points, scatter(points), stated), rng.integers(len(points))
        hits["C_T"].append(errors.of_mean(np.eye(len(points))[run]).estimate.holds(true.ct[run]))
        fit = form_factor(points, laminar_runs(points))
        hits["1+k, iso-Fn"].append(errors.of_fit(fit.one_plus_k).estimate.holds(TRUTH.one_plus_k))
        own = points.model == points.model[run]
        alone = replace(stated, dynamometer=stated.dynamometer[own]) if stated_errors else stated
        hits["1+k, Prohaska"].append(one_plus_k(points[own], alone).holds(TRUTH.one_plus_k))
    case = "with stated errors" if stated_errors else "scatter alone"
    return [held(f"{name}: 95 % interval holds the truth, {case}", h) for name, h in hits.items()]


def raw_day(seed, **truth):
    """The day's true points, and its tows as reduced from their signals."""
    tank, now, names, tows = Tank(Setup(PARTICULARS, truth=truth, seed=seed)), 0.0, [], []
    for job in tank.programme():
        start, now = now + 1, tank.perform(job, now)
        t = np.arange(start, now - 2, 1 / RATE)
        units = {"speed": "m/s", "resistance": "N"}
        traces = [Trace(name, unit, tank.signal(name, t), RATE) for name, unit in units.items()]
        names.append(job.subject)
        tows.append(reduce_tow(FileRecord("tow", traces, Settings(), [])))
    return true_points([(name, tow.speed) for name, tow in zip(names, tows, strict=True)]), tows


def raw_tows():
    within, whole, errors = [], [], []
    for seed in range(math.ceil(SERIES / len(MODELS) / len(FROUDE_NUMBERS))):
        true, tows = raw_day(seed, scatter=0, drift=0)
        within += [t.force.estimate.holds(r) for t, r in zip(tows, true.resistance, strict=True)]
    for seed in range(DAYS):
        true, tows = raw_day(1000 + seed)
        points = true.at(true.speed, np.array([tow.force.value for tow in tows]))
        errors.append(abs(one_plus_k(points).value - TRUTH.one_plus_k))
        carried = budget(points, scatter(points), Uncertainties())
        found = [carried.of_mean(row).estimate for row in np.eye(len(points))]
        whole += [estimate.holds(ct) for estimate, ct in zip(found, true.ct, strict=True)]
    return [
        held(f"C_T from raw tows: 95 % interval holds the truth, all runs of {DAYS} days", whole),
        held("One raw tow's resistance: 95 % interval holds the truth", within),
        Measurement(f"1+k from raw tows: largest error in {DAYS} days", f"{max(errors):.4f}",
                    "0.02", max(errors) <= 0.02),
    ]  # fmt: skip


def _interval(points, span):
    fit = form_factor(points, np.zeros(len(points), dtype=bool), fn_range=span)
    found = fit.one_plus_k
    return fit, Estimate.from_error(found.value, found.error, found.dof)


def tows_saved(case, names, span, first, each, seed):
    rng, total = np.random.default_rng(seed), each * len(names)
    even, advised = [], np.empty((PLANS, total + 1), dtype=object)
    for plan in range(PLANS):
        draws = rng.normal(size=(2, total))
        spaced = true_points(at_froude(names, np.linspace(*span, each)))
        even.append(_interval(measured(spaced, draws), span)[1])
        tows = at_froude(names, np.linspace(*span, first))
        while len(tows) <= total:
            points = measured(true_points(tows), draws)
            fit, advised[plan, len(tows)] = _interval(points, span)
            best = advise(points, scatter(points), fit, names)[0]
            tows.append((best.model, best.speed))
    width = np.mean([found.half_width for found in even])
    counts = range(first * len(names), total + 1)
    needed = next(
        (n for n in counts if np.mean([e.half_width for e in advised[:, n]]) <= width), total
    )
    errors = [
        math.sqrt(np.mean([(found.value - TRUTH.one_plus_k) ** 2 for found in plans]))
        for plans in (advised[:, needed], even)
    ]
    saved = 100 * (1 - needed / total)
    value = f"{saved:.0f} % ({needed} for {total}; RMS error {errors[0]:.4f} for {errors[1]:.4f})"
    return Measurement(f"Tows saved by advice, {case}", value, "30 %", saved >= 30)


def measure() -> list[Measurement]:
    return [
        *coverage(stated_errors=False, seed=1),
        *coverage(stated_errors=True, seed=2),
        *raw_tows(),
        tows_saved("Prohaska, 7 m model", ["1/32"], (0.10, 0.20), first=3, each=16, seed=3),
        tows_saved("Prohaska, 2.8 m model", ["1/80"], (0.10, 0.20), first=3, each=16, seed=4),
        tows_saved("iso-Fn, four models", list(MODELS), (0.10, 0.26), first=2, each=11, seed=5),
    ]
