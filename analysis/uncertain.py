"""Values that carry their errors through arithmetic, to first order (GUM, clauses 5 and G.4).

Each error remembers its cause. A cause that enters a result twice, as an open-water curve does
on the way from a model's wake to the ship's power, therefore cancels or adds as it should.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from towlab.analysis.results import Estimate, Floats


@dataclass(frozen=True, eq=False)
class Cause:
    """One source of error, independent of all others. Two of the same name are still two."""

    name: str
    dof: float = np.inf


Operand: TypeAlias = "Uncertain | float | Floats"


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A row of values. `errors[cause][i, k]` is the shift of value i when the cause's k-th
    independent part is out by one standard deviation; NaN where that is not known.
    """

    value: Floats
    errors: Mapping[Cause, Floats] = field(default_factory=dict)

    __array_ufunc__ = None  # so that `array * uncertain` comes here

    @classmethod
    def of(cls, value: "Uncertain | ArrayLike") -> "Uncertain":
        """Plain numbers are taken as exact."""
        return value if isinstance(value, Uncertain) else cls(np.array(value, float, ndmin=1))

    @classmethod
    def joined(cls, parts: Sequence["Uncertain"]) -> "Uncertain":
        widths = {cause: e.shape[1] for part in parts for cause, e in part.errors.items()}
        errors = {
            cause: np.vstack([p.errors.get(cause, np.zeros((len(p), width))) for p in parts])
            for cause, width in widths.items()
        }
        return cls(np.concatenate([np.empty(0), *(part.value for part in parts)]), errors)

    def with_common(self, cause: Cause, deviation: ArrayLike) -> "Uncertain":
        """With one more error, which moves all the values together."""
        shifts = np.broadcast_to(np.asarray(deviation, float), self.value.shape)
        return self + Uncertain(np.zeros(len(self)), {cause: shifts[:, None]})

    def with_separate(self, cause: Cause, deviation: ArrayLike) -> "Uncertain":
        """With one more error, which each value has by itself."""
        shifts = np.broadcast_to(np.asarray(deviation, float), self.value.shape)
        return self + Uncertain(np.zeros(len(self)), {cause: np.diag(shifts)})

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Uncertain":
        rows = np.atleast_1d(np.arange(len(self))[index])
        return Uncertain(self.value[rows], {cause: e[rows] for cause, e in self.errors.items()})

    def mapped(self, matrix: Floats) -> "Uncertain":
        """`matrix @ self`: a mean, an interpolation or a least-squares fit."""
        return Uncertain(matrix @ self.value, {c: matrix @ e for c, e in self.errors.items()})

    def __add__(self, other: Operand) -> "Uncertain":
        that = Uncertain.of(other)
        return _chain(self.value + that.value, (self, 1.0), (that, 1.0))

    def __mul__(self, other: Operand) -> "Uncertain":
        that = Uncertain.of(other)
        return _chain(self.value * that.value, (self, that.value), (that, self.value))

    def __pow__(self, power: float) -> "Uncertain":
        return _chain(self.value**power, (self, power * self.value ** (power - 1)))

    def __sub__(self, other: Operand) -> "Uncertain":
        return self + -1.0 * other

    def __rsub__(self, other: Operand) -> "Uncertain":
        return -1.0 * self + other

    def __truediv__(self, other: Operand) -> "Uncertain":
        return self * other**-1.0

    def __rtruediv__(self, other: Operand) -> "Uncertain":
        return self**-1.0 * other

    __radd__ = __add__
    __rmul__ = __mul__

    def budget(self) -> dict[str, Floats]:
        """The standard uncertainty of each value, by the name of its cause."""
        variances: dict[str, Floats] = {}
        for cause, shifts in self.errors.items():
            variances[cause.name] = variances.get(cause.name, 0.0) + (shifts**2).sum(axis=1)
        return {name: np.sqrt(variance) for name, variance in variances.items()}

    def estimates(self) -> list[Estimate | None]:
        """The 95 % intervals. None where no error is known, or one of them is not."""
        total, spread = np.zeros(len(self)), np.zeros(len(self))
        for cause, shifts in self.errors.items():
            variance = (shifts**2).sum(axis=1)
            total += variance
            spread += variance**2 / max(cause.dof, 1.0)  # Welch-Satterthwaite
        return [
            Estimate.from_error(value, np.sqrt(v), v**2 / s if s else np.inf)
            if v > (1e-9 * value) ** 2 and np.isfinite(value)  # less is errors that cancel
            else None
            for value, v, s in zip(self.value, total, spread, strict=True)
        ]


def _chain(value: Floats, *terms: tuple[Uncertain, Floats | float]) -> Uncertain:
    """The chain rule: each term is an argument and the derivative with respect to it."""
    errors: dict[Cause, Floats] = {}
    for argument, slope in terms:
        slopes = np.broadcast_to(slope, value.shape)[:, None]
        for cause, shifts in argument.errors.items():
            errors[cause] = errors[cause] + slopes * shifts if cause in errors else slopes * shifts
    return Uncertain(value, errors)


def regress(design: Floats, measured: Uncertain, name: str, weights: ArrayLike = 1.0) -> Uncertain:
    """Least-squares coefficients, with the errors of `measured` and, as `name`, its scatter.

    `weights` are inverse standard deviations, up to a factor.
    """
    weight = np.broadcast_to(np.asarray(weights, float), measured.value.shape)
    inverse = np.linalg.pinv(design * weight[:, None])
    fitted = measured.mapped(inverse * weight)
    residuals = (measured.value - design @ fitted.value) * weight
    dof = len(measured) - int(np.linalg.matrix_rank(design))
    deviation = np.sqrt(residuals @ residuals / dof) if dof else np.nan
    root = np.linalg.qr(inverse.T).R.T  # as narrow as the coefficients are few
    return Uncertain(fitted.value, {**fitted.errors, Cause(name, dof): deviation * root})
