"""What the demo compares with the simulated steel's truth."""

from pathlib import Path

from towlab.analysis.results import Estimate
from towlab.lab.catalogue import procedure


def _charpy(campaign: Path) -> dict[str, Estimate | None]:
    curves = procedure("charpy").run(campaign).data["curves"]
    return {"t27j": curves[0]["transitions"]["27J"] if curves else None}


def _van_der_veen(campaign: Path) -> dict[str, Estimate | None]:
    series = procedure("van-der-veen").run(campaign).data["series"]
    return {key: series[0][key] if series else None for key in ("t_deflection", "t_fibrous")}


RECOVERED = {"charpy": _charpy, "van-der-veen": _van_der_veen}
