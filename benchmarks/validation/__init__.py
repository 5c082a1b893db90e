"""Published figures against ours. Each module's `checks(shared)` returns Checks.

A module's docstring heads its section of docs/validation.md: a title line, then its remarks.
"""

import importlib
import pkgutil
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Check:
    """`tolerance` is in the unit of the values, or a fraction of `published` if `relative`.

    With no tolerance the pair is only listed. `at_most` takes `published` as an upper limit.
    """

    case: str
    quantity: str
    published: float
    ours: float
    tolerance: float | None = None
    relative: bool = False
    at_most: bool = False

    @property
    def agrees(self) -> bool:
        if self.at_most:
            return self.ours <= self.published
        if self.tolerance is None:
            return True
        scale = abs(self.published) if self.relative else 1.0
        return abs(self.ours - self.published) <= self.tolerance * scale


AREAS = [module.name for module in pkgutil.iter_modules(__path__)]


def _row(check: Check) -> str:
    allowed = "at most" if check.at_most else ""
    if check.tolerance is not None:
        allowed = f"± {100 * check.tolerance:g} %" if check.relative else f"± {check.tolerance:g}"
    verdict = ("agrees" if check.agrees else "**differs**") if allowed else ""
    figures = f"{check.published:.5g} | {check.ours:.5g}"
    return f"| {check.case} | {check.quantity} | {figures} | {allowed} | {verdict} |"


def page(shared: Path) -> str:
    lines = [
        "# Validation",
        "",
        "Published figures beside ours. `python dev.py bench validation` writes this page from the",
        "reference data, which is other people's and lies outside the project (`../shared`, or",
        "`$TOWLAB_SHARED`). The tests assert every row that has a tolerance; the others are only",
        "listed. No driver has been run against real hardware.",
    ]
    for area in AREAS:
        module = importlib.import_module(f"{__name__}.{area}")
        title, _, remarks = (module.__doc__ or area).strip().partition("\n")
        lines += ["", f"## {title.rstrip('.')}", "", remarks.strip(), ""]
        lines += ["| Case | Quantity | Published | towlab | Tolerance | |", "|---" * 6 + "|"]
        lines += map(_row, module.checks(shared))
    return "\n".join(lines) + "\n"
