"""What the analysis makes of a simulated tank day, under the keys of its truth."""

from pathlib import Path

from towlab.analysis.results import Estimate
from towlab.lab.catalogue import procedure


def _resistance(campaign: Path) -> dict[str, Estimate | None]:
    return {"one_plus_k": procedure("form-factor").run(campaign).data["one_plus_k"]}


RECOVERED = {"resistance": _resistance}
