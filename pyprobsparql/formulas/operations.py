"""What a formula can hold: each operation's types, its values, and the bounds on them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyprobsparql.numerics import intervals
from pyprobsparql.numerics.intervals import Interval, rising, within


class Operation(NamedTuple):
    """`types` has a letter for each operand and then one for the result: n for a number, c for a
    condition. Where an operation is undefined, its value is NaN or infinite."""

    types: str
    values: Callable[..., Any]
    bounds: Callable[..., Interval]


def _rising(types: str, function: Callable[..., Any]) -> Operation:
    return Operation(types, function, rising(function))


def _on(function: np.ufunc, lo: float, hi: float) -> Operation:
    return Operation("nn", function, within(function, lo, hi))


OPERATIONS = {
    "+": _rising("nnn", np.add),
    "-": Operation("nnn", np.subtract, intervals.subtract),
    "*": Operation("nnn", np.multiply, intervals.multiply),
    "/": Operation("nnn", np.divide, intervals.divide),
    "negate": Operation("nn", np.negative, intervals.negate),
    "abs": Operation("nn", np.abs, intervals.absolute),
    "square": Operation("nn", np.square, intervals.square),
    "pow": Operation("nnn", np.power, intervals.power),
    "sqrt": _on(np.sqrt, 0, np.inf),
    "exp": _rising("nn", np.exp),
    "log": _on(np.log, 0, np.inf),
    "log10": _on(np.log10, 0, np.inf),
    "sin": Operation("nn", np.sin, intervals.sin),
    "cos": Operation("nn", np.cos, intervals.cos),
    "tan": Operation("nn", np.tan, intervals.tan),
    "asin": _on(np.arcsin, -1, 1),
    "acos": _on(np.arccos, -1, 1),
    "atan": _rising("nn", np.arctan),
    "atan2": Operation("nnn", np.arctan2, intervals.atan2),
    "least": _rising("nnn", np.minimum),
    "greatest": _rising("nnn", np.maximum),
    "floor": _rising("nn", np.floor),
    "if": Operation("cnnn", np.where, intervals.choose),
    "<": Operation("nnc", np.less, intervals.less),
    "<=": Operation("nnc", np.less_equal, intervals.at_most),
    "&&": _rising("ccc", np.logical_and),
    "||": _rising("ccc", np.logical_or),
    "!": Operation("cc", np.logical_not, intervals.deny),
}
"""`square` and `floor` are for our own rewrites."""


def look_up(table: Any) -> Operation:
    """The entry of a table at the whole part of the operand."""
    return Operation(
        "nn",
        lambda place: table.take(place.astype(np.intp), mode="clip"),
        lambda place: intervals.look_up(table, place),
    )
