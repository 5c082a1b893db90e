"""Charpy intervals, speed and advice

**Coverage.** Sets of 12 to 18 bars are drawn from four steels whose scatter is widest in the
transition: the simulator's plate (gamma scatter); a low-shelf plate with normal scatter; one whose
bars each have their own transition temperature, so that its mean is no tanh; and one whose ductile
share is beta-distributed. A set takes one of three plans at random (evenly spaced singles, pairs
or triples), placed about the true midpoint with an error of up to half the transition's half-width.
Each steel has 1,000 sets. A set that gets no 27 J temperature counts as a miss, and their number is
given. A fifth steel, with nearly even scatter, shows the price where the assumption is wrong. The
method was developed on these steels and others like them, with other random draws.

**Speed.** A fit with its 27 J interval, against 2,000 resamples of the same bars through SciPy's
`curve_fit`, unbounded (its quickest way) and started from the first fit. Medians of three sets.

**Bars saved.** The usual series is three bars at each of six temperatures 20 °C apart, centred
within 20 °C of the true midpoint. The advised series starts with one bar at each of the same six
and then follows `next-bar`, a missing shelf first. Each is run 300 times on the simulator's plate.
The saving is taken at the first count at which the advised series' true RMS error in the 27 J
temperature is no larger than the usual series', with a number given at least as often.
"""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeWarning, brentq, curve_fit

from benchmarks import Measurement
from towlab.analysis.fracture.next_bar import advise
from towlab.analysis.fracture.transition import fit_transition
from towlab.analysis.results import Estimate, Floats
from towlab.sim.worlds.steel import Steel

LEVEL = 27.0
SEED = 148
Random = np.random.Generator


def tanh(t: Floats | float, lower: float, upper: float, centre: float, width: float) -> Floats:
    return np.asarray(lower + (upper - lower) * (1 + np.tanh((t - centre) / width)) / 2)


@dataclass(frozen=True)
class Material:
    """`truth` is the temperature at which its mean energy is 27 J."""

    name: str
    centre: float
    width: float
    truth: float
    draw: Callable[[Floats, Random], Floats]


def _truth(mean: Callable[[float], Floats | float]) -> float:
    return float(brentq(lambda t: float(mean(t)) - LEVEL, -150, 150))


def simulator_plate() -> Material:
    steel = Steel()
    return Material(
        "the simulator's plate",
        steel.midpoint,
        steel.half_width,
        _truth(steel.mean_energy),
        lambda t, rng: np.array([steel.charpy(each, rng)[0] for each in t]),
    )


def normal_plate(name: str, upper: float, cold: float, middle: float, warm: float) -> Material:
    """The standard deviation runs from `cold` to `warm`, with `middle` more in mid-transition."""

    def draw(t: Floats, rng: Random) -> Floats:
        f = tanh(t, 0, 1, 10, 30)
        deviation = cold + (warm - cold) * f + middle * 4 * f * (1 - f)
        return np.maximum(rng.normal(tanh(t, 6, upper, 10, 30), deviation), 0.5)

    return Material(name, 10, 30, _truth(lambda t: tanh(t, 6, upper, 10, 30)), draw)


def wandering_plate() -> Material:
    shifts, weights = np.polynomial.hermite_e.hermegauss(30)
    return Material(
        "each bar its own transition",
        0,
        25,
        _truth(lambda t: tanh(t + 7 * shifts, 5, 130, 0, 25) @ weights / weights.sum()),
        lambda t, rng: tanh(rng.normal(t, 7), 5, 130, 0, 25) * rng.normal(1, 0.05, t.size),
    )


def beta_plate() -> Material:
    def draw(t: Floats, rng: Random) -> Floats:
        f = tanh(t, 0, 1, 0, 28)
        return (4 + 106 * rng.beta(20 * f, 20 * (1 - f))) * rng.normal(1, 0.05, t.size)

    return Material("beta-distributed", 0, 28, _truth(lambda t: tanh(t, 4, 110, 0, 28)), draw)


def plan(material: Material, rng: Random) -> Floats:
    repeats = int(rng.integers(1, 4))
    count = rng.integers(*{1: (12, 19), 2: (6, 10), 3: (5, 7)}[repeats])
    steps = np.repeat(np.linspace(-2.5, 2.5, count), repeats) + rng.uniform(-0.5, 0.5)
    return material.centre + material.width * steps


def coverage(material: Material, sets: int) -> tuple[int, int]:
    """How many intervals held the truth, and how many sets got none."""
    rng = np.random.default_rng(SEED)
    plans = (plan(material, rng) for _ in range(sets))
    found = [fit_transition(t, material.draw(t, rng)).at(LEVEL).estimate for t in plans]
    return sum(e.holds(material.truth) for e in found if e), found.count(None)


def _bootstrap(t: Floats, y: Floats, rng: Random) -> Floats:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", OptimizeWarning)
        start = curve_fit(tanh, t, y, [y.min(), y.max(), t.mean(), np.ptp(t) / 5])[0]
        found = []
        for picks in rng.integers(0, t.size, (2000, t.size)):
            try:
                lower, upper, centre, width = curve_fit(tanh, t[picks], y[picks], start)[0]
            except RuntimeError:  # it did not converge
                continue
            found.append(centre + width * np.arctanh(2 * (LEVEL - lower) / (upper - lower) - 1))
    return np.asarray(np.nanpercentile(found, [2.5, 97.5]))


def _speed(material: Material) -> Measurement:
    rng, ours, theirs = np.random.default_rng(SEED), [], []
    for _ in range(3):
        t = material.centre + material.width * np.linspace(-2.5, 2.5, 15)
        y = material.draw(t, rng)
        start = time.perf_counter()
        fit_transition(t, y).at(LEVEL)
        ours.append((middle := time.perf_counter()) - start)
        _bootstrap(t, y, rng)
        theirs.append(time.perf_counter() - middle)
    a, b = float(np.median(ours)), float(np.median(theirs))
    value = f"{b / a:.0f} times ({a * 1e3:.1f} ms against {b * 1e3:.0f} ms)"
    return Measurement("Fit and interval, quicker than a bootstrap", value, "10 times", b > 10 * a)


def advised_series(material: Material, t: Floats, bars: int, rng: Random) -> list[Estimate | None]:
    """The 27 J temperature after each bar, from those at `t` up to `bars` in all."""
    y, found = material.draw(t, rng), []
    while t.size <= bars:
        fit = fit_transition(t, y)
        found.append(fit.at(LEVEL).estimate)
        following = np.array([advise(t, y, LEVEL, fit)[0].temperature])
        t, y = np.append(t, following), np.append(y, material.draw(following, rng))
    return found


def _bars_saved(material: Material, trials: int) -> list[Measurement]:
    rng, usual, advised = np.random.default_rng(SEED), [], []
    for _ in range(trials):
        six = material.centre + 5 * rng.integers(-4, 5) + np.arange(-50.0, 51, 20)
        t = np.repeat(six, 3)
        usual.append(fit_transition(t, material.draw(t, rng)).at(LEVEL).estimate)
        advised.append(advised_series(material, six, 18, rng))

    def score(found: list[Estimate | None]) -> tuple[float, float, float, float]:
        """RMS error, the share with a number, its coverage and median half-width."""
        given = np.array([(e.value, e.holds(material.truth), e.half_width) for e in found if e])
        error = np.sqrt(np.mean((given[:, 0] - material.truth) ** 2))
        return error, len(given) / trials, given[:, 1].mean(), float(np.median(given[:, 2]))

    error, share, _, width = score(usual)
    scores = {6 + i: score(list(found)) for i, found in enumerate(zip(*advised, strict=True))}
    needed = next((n for n, s in scores.items() if s[0] <= error and s[1] >= share), 18)
    as_narrow = next((n for n, s in scores.items() if s[3] <= width and s[1] >= share), 18)
    saved = 1 - needed / 18
    return [
        Measurement(
            "Bars saved by the advice, at equal true error",
            f"{100 * saved:.0f} % ({needed} bars for 18; RMS error {error:.1f} °C)",
            "30 %",
            saved >= 0.3,
        ),
        Measurement(
            "Bars saved, at an equally narrow interval",
            f"{100 * (1 - as_narrow / 18):.0f} % ({as_narrow} bars for 18; ± {width:.1f} °C)",
        ),
        Measurement(
            "Coverage after following the advice, at 12 and 18 bars",
            " and ".join(f"{100 * scores[n][1] * scores[n][2]:.1f} %" for n in (12, 18)),
        ),
    ]


def measure(sets: int = 1000, trials: int = 300) -> list[Measurement]:
    plate, even = simulator_plate(), normal_plate("nearly even scatter", 120, 4, 3, 5)
    low_shelf = normal_plate("low shelf, normal scatter", 80, 1, 6, 3)
    found = []
    for material in (plate, low_shelf, wandering_plate(), beta_plate(), even):
        held, refused = coverage(material, sets)
        name = f"Coverage of the 27 J interval: {material.name}"
        value = f"{100 * held / sets:.1f} % ({refused} of {sets} sets with no number)"
        target = ("", None) if material is even else ("93–97 %", 93 <= 100 * held / sets <= 97)
        found.append(Measurement(name, value, *target))
    return [*found, _speed(plate), *_bars_saved(plate, trials)]
