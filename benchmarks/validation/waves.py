"""Waves, motions and roll decay

Real records, with every window found automatically.

- Three probes in regular waves: S. Lamsal and L. Rhode-Barbarigos, WaveLabX
  (doi:10.5281/zenodo.20217994). Heights and period are theirs. Their Kr of 0.128 takes in the
  second harmonic, of which `--sea irregular` takes only what stands above 1 % of the peak. The
  fundamental's Kr was recomputed from their record apart from towlab.
- A ship section in a flume: Sundsdal, Greco, Hanssen and Lugni, NTNU (2025). Only the nominal
  heights are published. The responses were recomputed apart from towlab, over chosen windows and
  against the waves without the model; ours use the incident wave that is separated with the model
  there. Near resonance (1.238 and 1.158 s) the motion never settles, and the pairs are only listed.
- KVLCC2 roll decay: M. Alexandersson and SSPA. The published fit at speed also has cubic and
  quintic terms. The figures at rest were recomputed apart from towlab.
"""

from pathlib import Path
from typing import Any

from benchmarks.validation import Check
from towlab.lab.catalogue import procedure

# without the model, with it; nominal period and height; heave/a and roll/ka; clear of resonance
_FLUME = (
    ("1012_1", "3012_1", 1.516, 0.040, 1.23, 2.38, True),
    ("1031_1", "3031_2", 1.238, 0.024, 1.53, 7.96, False),
    ("1061_1", "3061_1", 1.158, 0.024, 1.73, 3.21, False),
    ("1102_1", "3102_1", 0.897, 0.040, 0.31, 0.33, True),
)


def _run(name: str, path: Path, **settings: Any) -> dict[str, Any]:
    return procedure(name).run(path, **settings).to_dict()


def _three_probes(path: Path) -> list[Check]:
    case, rig = "Three probes", {"rate": 100, "depth": 0.25}
    data = _run("waves", path, positions=(0, 0.6, 0.9), **rig)
    broad = _run("waves", path, positions=(0, 0.6, 0.9), sea="irregular", **rig)["reflection"]
    pair = _run("waves", path, probes="Probe 2,Probe 3", positions=(0.6, 0.9), **rig)
    singular = _run("waves", path, probes="Probe 1,Probe 3", positions=(0, 0.9), **rig)
    warned = any(warning["code"] == "probe-spacing" for warning in singular["warnings"])
    probe = data["probes"][0]
    return [
        Check(case, "H1/3 [m]", 0.0254, probe["h13"], 0.02, relative=True),
        Check(case, "mean height [m]", 0.0249, probe["hmean"], 0.02, relative=True),
        Check(case, "Hmax [m]", 0.0259, probe["hmax"], 0.02, relative=True),
        Check(case, "mean period [s]", 1.3334, probe["tz"], 0.002, relative=True),
        Check(case, "incident Hm0 [m]", 0.0356, broad["incident"], 0.02, relative=True),
        Check(case, "Kr with the harmonic", 0.128, broad["kr"]),
        Check(case, "Kr of the fundamental", 0.029, data["reflection"]["kr"], 0.005),
        Check(case, "the same from probes 2 and 3", 0.024, pair["reflection"]["kr"], 0.005),
        Check(case, "probes 1 and 3 are refused (1 is yes)", 1, float(warned), 0),
    ]


def _flume(folder: Path) -> list[Check]:
    rig = {"probes": "WP_2,WP_3,WP_4", "positions": (4.95, 5.2, 5.5), "depth": 1.0}
    found = []
    for empty, with_model, period, height, heave, roll, clear in _FLUME:
        case, tolerance = f"Flume, {period} s", 0.1 if clear else None
        incident = _run("waves", folder / f"{empty}.csv", **rig)["reflection"]["incident"]
        data = _run("motions", folder / f"{with_model}.csv", model_position=7.0, **rig)
        point = data["points"][0]
        frozen = any(warning["code"] == "frozen-channel" for warning in data["warnings"])
        found += [
            Check(case, "height [m]", height, incident, 0.03, relative=True),
            Check(case, "heave / a", heave, point["heave"]["value"], tolerance, relative=True),
            Check(case, "roll / ka", roll, point["roll"]["value"], tolerance, relative=True),
            Check(
                case, "a frozen channel (1 is yes)", int(with_model == "3031_2"), float(frozen), 0
            ),
        ]
    return found


def _roll_decay(folder: Path) -> list[Check]:
    found = []
    for case, run, omega, linear, quadratic in (
        ("KVLCC2 at 15.5 kn", 21340, 2.4675, 0.0557, 0.0521),
        ("KVLCC2 at rest", 21337, 2.4697, 0.0059, 0.1005),
    ):
        data = _run("decay", folder / f"run_{run}.csv")
        found += [
            Check(case, quantity, published, data[key]["value"], tolerance, relative=True)
            for quantity, published, key, tolerance in (
                ("ω0 [rad/s]", omega, "omega0", 0.002),
                ("B1 [1/s]", linear, "linear_damping", 0.1),
                ("B2 [1/rad]", quadratic, "quadratic_damping", 0.1),
            )
        ]
    return found


def checks(shared: Path) -> list[Check]:
    tank = shared / "data" / "tank"
    return [
        *_three_probes(tank / "miami-three-probe" / "wavedata.csv"),
        *_flume(tank / "ntnu-section-waves"),
        *_roll_decay(tank / "kvlcc2-roll-decay"),
    ]
