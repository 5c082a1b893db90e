"""A resistance series: one point for each tow."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from towlab.analysis.resistance.friction import Line, friction
from towlab.analysis.results import GRAVITY, Floats

Mask = NDArray[np.bool_]

GEOSIM_TOLERANCE = 0.03  # on S/L², which similar hulls share


@dataclass(frozen=True)
class Points:
    """Arrays of one length, in SI. `run` is a campaign's run number or a table's row.

    `speed` and `fn` are as towed. `resistance` is less any tare. A `blockage` of ΔV/V enters `ct`
    and `rn`. `error` is the standard error of the resistance within its tow, or NaN.
    """

    run: NDArray[np.int64]
    model: NDArray[np.str_]
    speed: Floats
    resistance: Floats
    length: Floats
    wetted_surface: Floats
    density: Floats
    viscosity: Floats
    blockage: Floats
    error: Floats
    line: Line = "ittc57"

    def __len__(self) -> int:
        return len(self.run)

    def __getitem__(self, chosen: Mask | NDArray[np.int64]) -> "Points":
        arrays = {f.name: getattr(self, f.name)[chosen] for f in fields(self) if f.name != "line"}
        return replace(self, **arrays)

    def at(self, speed: Floats, resistance: Floats) -> "Points":
        """The same models in the same water, towed otherwise."""
        return replace(self, speed=speed, resistance=resistance)

    @cached_property
    def fn(self) -> Floats:
        return self.speed / np.sqrt(GRAVITY * self.length)

    @cached_property
    def rn(self) -> Floats:
        return self.speed * (1 + self.blockage) * self.length / self.viscosity

    @cached_property
    def ct(self) -> Floats:
        head = 0.5 * self.density * (self.speed * (1 + self.blockage)) ** 2
        return self.resistance / (head * self.wetted_surface)

    @cached_property
    def cf(self) -> Floats:
        return friction(self.rn, self.line)

    @cached_property
    def models(self) -> dict[str, Mask]:
        """Each model's points, in the order in which the models first appear."""
        return {name: self.model == name for name in dict.fromkeys(self.model.tolist())}

    @cached_property
    def similar(self) -> bool:
        """Whether all the models could be one hull, to judge by S/L²."""
        shape = self.wetted_surface / self.length**2
        return not len(self) or bool(shape.max() / shape.min() - 1 <= GEOSIM_TOLERANCE)

    @cached_property
    def geosims(self) -> bool:
        """Whether they are one hull at more than one size."""
        return len(self) > 0 and self.similar and bool(self.length.max() > 1.1 * self.length.min())

    def within(self, low: float, high: float, margin: float = 1e-9) -> Mask:
        return (self.fn >= low - margin) & (self.fn <= high + margin)

    def listed(self, mask: Mask) -> str:
        """The run numbers for a message, as in `3, 7-9`."""
        numbers = np.unique(self.run[mask])
        spans = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1) if len(numbers) else []
        return ", ".join(f"{s[0]}-{s[-1]}" if len(s) > 1 else f"{s[0]}" for s in spans)
