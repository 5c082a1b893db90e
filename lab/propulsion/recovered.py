"""What the analysis makes of simulated propeller tests, under the keys of their truth."""

from pathlib import Path

from towlab.analysis.results import Estimate
from towlab.lab.catalogue import procedure


def _open_water(campaign: Path) -> dict[str, Estimate | None]:
    found = procedure("open-water").run(campaign).data
    return {key: found[f"{key}_interval"] for key in ("best_eta0", "best_j", "zero_thrust_j")}


def _propulsion(campaign: Path) -> dict[str, Estimate | None]:
    points = procedure("propulsion").run(campaign).data["points"]
    middle = points[len(points) // 2]
    return {key: middle[f"{key}_interval"] for key in ("one_minus_w", "one_minus_t", "eta_r")}


RECOVERED = {"open-water": _open_water, "propulsion": _propulsion}
