"""Derived channels: arithmetic on other channels, parsed and never evaluated as code."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from towlab.daq.errors import InputError, suggest
from towlab.daq.trace import Floats

MAX_LENGTH = 500
SLOPE_SPAN = 0.1  # s: ddt() differences across this, which smooths an encoder's steps

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "degrees": np.degrees,
    "radians": np.radians,
}


def _slope(values: Floats, rate: float) -> Floats:
    """Central differences, one-sided at the ends."""
    reach = max(1, round(SLOPE_SPAN * rate / 2))
    index = np.arange(len(values))
    before, after = np.maximum(index - reach, 0), np.minimum(index + reach, len(values) - 1)
    return np.asarray((values[after] - values[before]) * rate / (after - before))


class Formula:
    """Such as `degrees(atan((fore - aft) / 2000))`. Each channel is in its own unit."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"a formula may have {MAX_LENGTH} characters; split it in two")
        try:
            self._tree = ast.parse(text.strip().replace("^", "**"), mode="eval").body
        except (SyntaxError, ValueError, MemoryError):
            raise InputError(f"cannot read the formula {text!r}; check its brackets") from None
        self.channels: list[str] = []
        self._check(self._tree)
        if not self.channels:
            raise InputError(f"the formula {text!r} uses no channel")

    def _check(self, node: ast.expr) -> None:
        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                pass
            case ast.Name(id=name):
                if name != "pi" and name not in self.channels:
                    self.channels.append(name)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                self._check(operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                self._check(left)
                self._check(right)
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
                if name not in (known := [*_FUNCTIONS, "ddt"]):
                    raise InputError(f"there is no function {name!r}; {suggest(name, known)}")
                self._check(argument)
            case _:
                raise InputError(
                    f"{ast.unparse(node)!r} is not allowed in a formula; use channels, numbers, "
                    "+ - * / ^ and functions of one argument"
                )

    def evaluate(self, channels: Mapping[str, Floats], rate: float) -> Floats:
        """The channels share one time base. What has no finite value is NaN."""
        shape = channels[self.channels[0]].shape

        def value(node: ast.expr) -> Any:
            match node:
                case ast.Name(id=name):
                    return math.pi if name == "pi" else channels[name]
                case ast.UnaryOp(op=op, operand=operand):
                    return _OPERATORS[type(op)](value(operand))
                case ast.BinOp(left=left, op=op, right=right):
                    return _OPERATORS[type(op)](value(left), value(right))
                case ast.Call(func=ast.Name(id="ddt"), args=[argument]):
                    return _slope(np.broadcast_to(value(argument), shape), rate)
                case ast.Call(func=ast.Name(id=name), args=[argument]):
                    return _FUNCTIONS[name](value(argument))
            return float(ast.literal_eval(node))

        with np.errstate(all="ignore"):
            values = value(self._tree)
        return np.where(np.isfinite(values), values, np.nan)
