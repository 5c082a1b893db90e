"""Strip theory

- A heaving half-circle, against F. Ursell's multipole solution (Q. J. Mech. Appl. Math. 2, 1949).
  His printed table was not to hand, so his series is summed here, sharing no code with towlab.
  Ka = 1.82 is the first irregular frequency.
- Series 60, Cb 0.70: F. H. Todd's offsets (DTMB report 1712) and J. Gerritsma's 20 tests at Delft,
  from *Ingeniería Naval* 513 (1978), with that paper's own strip program. No constant is fitted.
  The ordinary theory was made the default after both had been compared with these tests, so they
  are no independent check of that choice.
"""

from pathlib import Path

import numpy as np
from scipy.special import exp1

from benchmarks.validation import Check
from towlab.analysis.results import Floats
from towlab.analysis.waves.strip.close_fit import section_flows
from towlab.analysis.waves.strip.section import section_from
from towlab.lab.catalogue import procedure


def ursell(ka: float, terms: int = 60) -> tuple[float, float]:
    """A unit half-circle's added mass over its displaced mass, and its wave over its heave.

    A source at the centre and wave-free multipoles, fitted to the body's stream function.
    """
    nodes, weights = np.polynomial.legendre.leggauss(200)
    w = np.exp(1j * np.pi * (3 + nodes) / 4)  # z + iy, from the waterline to the keel
    standing, m = np.exp(ka * w), 2 * np.arange(1, terms)[:, None]
    source = -standing * (exp1(ka * w) + 1j * np.pi) / np.pi
    multipoles = w**-m - ka / (m - 1) * w ** (1 - m)
    stream = np.vstack([standing.imag - 1j * source.imag, multipoles.imag])
    strengths = np.linalg.lstsq(stream.T, w.imag, rcond=None)[0]
    potential = strengths @ np.vstack([standing.real - 1j * source.real, multipoles.real])
    return float(-(potential * w.real).real @ weights), ka * float(abs(strengths[0]))


def half_circle(ka: Floats) -> tuple[Floats, Floats]:
    angle = np.linspace(0, np.pi / 2, 19)
    flow = section_flows(section_from(1 - np.cos(angle), np.sin(angle), 1, 1), ka, ka).heave
    return flow.mass.real / (np.pi / 2), ka * np.abs(flow.source)


def _series_60(folder: Path) -> list[Check]:
    case, found = "Series 60", []
    for theory in ("ordinary", "stf"):
        result = procedure("seakeeping").run(
            folder / "series60_offsets.csv", draught=0.13931, gyradius=0.25 * 2.438,
            measured=folder / "series60_motions.csv", theory=theory,
        )  # fmt: skip
        for motion, limit, program in (("heave", 0.19, 0.136), ("pitch", 0.13, 0.115)):
            error, name = result.data["rms_error"][motion], f"RMS error in {motion}, {theory}"
            found.append(Check(case, name, limit, error, at_most=True))
            found.append(Check(case, "the same, beside the 1978 program's", program, error))
    statics = result.data["hydrostatics"]
    return [
        Check(case, "Cb", 0.699, statics.cb, 0.002),
        Check(case, "Cwp", 0.786, statics.cwp, 0.002),
        Check(case, "Cm", 0.985, statics.cm, 0.002),
        *found,
    ]


def checks(shared: Path) -> list[Check]:
    ka, found = np.array([0.25, 0.5, 1.0, 1.82, 3.0]), []
    for at, *ours in zip(ka, *half_circle(ka), strict=True):
        for name, exact, value in zip(
            ("added mass", "wave / heave"), ursell(at), ours, strict=True
        ):
            found.append(Check(f"Half-circle, Ka {at:g}", name, exact, value, 0.01, relative=True))
    return found + _series_60(shared / "reference")
