"""Published figures against ours. Each module's `checks(shared)` returns Checks.

A module's docstring heads its section of docs/validation.md: a title line, then its remarks.
"""

from dataclasses import dataclass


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
