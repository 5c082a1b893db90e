"""What the procedures recover from a simulated campaign, under the keys of its truth."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from towlab.analysis.results import Estimate
from towlab.lab.catalogue import procedure

Recovered = dict[str, Estimate | None]


def _waves(campaign: Path) -> Recovered:
    """From the first run in regular waves."""
    runs = procedure("waves").run(campaign).data["runs"]
    run = next((run for run in runs if run["sea"] == "regular"), None)
    split: dict[str, Any] = (run and run["reflection"]["intervals"]) or {}
    period = run["probes"][0]["intervals"]["tp"] if run else None
    return {"kr": split.get("kr"), "height": split.get("incident"), "period": period}


def _motions(campaign: Path) -> Recovered:
    """From the first run in waves."""
    data = procedure("motions").run(campaign).data
    point: dict[str, Any] = next(iter(data["points"]), {})
    run: dict[str, Any] = next((run for run in data["runs"] if run["sea"] != "calm"), {})
    found = {motion: point.get(motion) for motion in ("heave", "pitch")}
    return {**found, "added_resistance": run.get("added_resistance")}


def _decay(campaign: Path) -> Recovered:
    data = procedure("decay").run(campaign).data
    return {key: data[key] for key in ("natural_period", "linear_damping", "quadratic_damping")}


RECOVERED: dict[str, Callable[[Path], Recovered]] = {
    "waves": _waves,
    "motions": _motions,
    "decay": _decay,
}
