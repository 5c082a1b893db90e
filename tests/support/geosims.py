"""Resistance data with a known answer, made without the simulator or the analysis."""

import numpy as np

from towlab.analysis.resistance.points import Points

G, RHO, NU = 9.80665, 1000.0, 1.1e-6
LENGTHS = {"small": 3.0, "middle": 4.5, "large": 7.0}
FN = np.linspace(0.10, 0.24, 15)


def ittc57(rn):
    return 0.075 / (np.log10(rn) - 2) ** 2


def series(lengths=LENGTHS, fn=FN, one_plus_k=1.2, noise=0.001, seed=0, waves=None, n=0.0):
    """`fn` may be a dict by model. C_T is (1+k)·C_F + n + waves(Fn), times the noise."""
    rng, waves = np.random.default_rng(seed), waves or (lambda f: 0.2 * f**4)
    rows = [(m, lengths[m], f) for m in lengths for f in (fn[m] if isinstance(fn, dict) else fn)]
    model, length, froude = (np.array(column) for column in zip(*rows, strict=True))
    speed, area, ones = froude * np.sqrt(G * length), 0.18 * length**2, np.ones(len(rows))
    ct = one_plus_k * ittc57(speed * length / NU) + n + waves(froude)
    force = ct * 0.5 * RHO * area * speed**2 * (1 + noise * rng.standard_normal(len(rows)))
    return Points(np.arange(len(rows)) + 2, model, speed, force, length, area, RHO * ones,
                  NU * ones, 0 * ones, np.nan * ones)  # fmt: skip


def scaled(points, factor):
    return points.at(points.speed, points.resistance * factor)


def saved(folder, points):
    """The runs' file, and the options that go with it."""
    runs, models = folder / "runs.csv", folder / "models.csv"
    rows = zip(points.model, points.speed, points.resistance, strict=True)
    runs.write_text("model,speed [m/s],RT (N)\n" + "".join(f"{m},{v},{r}\n" for m, v, r in rows))
    lines = [
        f"{name},{points.length[own][0]},{points.wetted_surface[own][0]},{RHO},{NU},"
        f"{210 / points.length[own][0]}\n"
        for name, own in points.models.items()
    ]
    header = "model,length [m],wetted_surface [m2],density [kg/m3],viscosity [m2/s],scale\n"
    models.write_text(header + "".join(lines))
    return runs, {"models": models}


def raw_tow(speed=1.5, drag=20.0, rate=100, rest=5, ramp=4, hold=25, after=4, surge=0.002,
            ringing=3.0, noise=0.3, speed_noise=0.002, zero=1.7, mass=300, seed=0):  # fmt: skip
    """Time, speed and force of a tow with straight ramps and no clamp."""
    rng = np.random.default_rng(seed)
    t = np.arange(0, rest + 2 * ramp + hold + after, 1 / rate)
    share = np.interp(t, np.cumsum([rest, ramp, hold, ramp]), [0, 1, 1, 0])
    v = speed * share * (1 + surge * np.sin(2 * np.pi * t / 3.7 + seed))
    since = np.maximum(t - rest - ramp, 0)
    force = drag * (v / speed) ** 2 + mass * np.gradient(v, t) + zero
    force += ringing * (0.2 * share + 3 * np.exp(-since / 1.5)) * np.sin(2 * np.pi * 1.9 * since)
    return t, v + speed_noise * rng.standard_normal(len(t)), force + rng.normal(0, noise, len(t))


def codes(result):
    return {warning.code for warning in result.warnings}
