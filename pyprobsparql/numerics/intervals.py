"""Interval arithmetic on arrays: bounds on a function's values, from bounds on its operands.

The bounds hold where the function is defined. A bound of NaN is unknown, and decides no comparison.
The bounds of a condition are whether it surely holds, and whether it possibly does.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

Interval = tuple[Any, Any]


def rising(function: Callable[..., Any]) -> Callable[..., Interval]:
    """The bounds of a function that rises with each of its operands."""
    return lambda *operands: tuple(function(*ends) for ends in zip(*operands, strict=True))


def within(function: Callable[[Any], Any], lo: float, hi: float) -> Callable[..., Interval]:
    """The bounds of a monotonic function that is defined from lo to hi."""
    return lambda a: _hull(*(function(np.clip(end, lo, hi)) for end in a))


def negate(a: Interval) -> Interval:
    return -a[1], -a[0]


def subtract(a: Interval, b: Interval) -> Interval:
    return a[0] - b[1], a[1] - b[0]


def multiply(a: Interval, b: Interval) -> Interval:
    return _hull(*(x * y for x in _ends(a) for y in _ends(b)))


def divide(a: Interval, b: Interval) -> Interval:
    # An end at zero is approached from inside.
    lo, hi = _hull(*(x / y for x in _ends(a) for y in (b[0] + 0.0, -(0.0 - b[1]))))
    pole = (b[0] < 0) & (b[1] > 0)
    return np.where(pole, -np.inf, lo), np.where(pole, np.inf, hi)


def absolute(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def square(a: Interval) -> Interval:
    lo, hi = absolute(a)
    return lo * lo, hi * hi


def power(a: Interval, b: Interval) -> Interval:
    """A negative base counts only under an exponent that is one whole number."""
    whole = (b[0] == b[1]) & (b[0] % 1 == 0)
    above = _hull(*(abs(np.maximum(x, 0.0)) ** y for x in a for y in _ends(b)))
    below = _hull(*((-abs(np.minimum(x, 0.0))) ** b[0] for x in a))
    has_below = whole & (a[0] < 0)
    has_above = ~(has_below & (a[1] <= 0))
    return (
        np.minimum(np.where(has_below, below[0], np.inf), np.where(has_above, above[0], np.inf)),
        np.maximum(np.where(has_below, below[1], -np.inf), np.where(has_above, above[1], -np.inf)),
    )


def sin(a: Interval) -> Interval:
    return _wave(np.sin, a, np.pi / 2)


def cos(a: Interval) -> Interval:
    return _wave(np.cos, a, 0.0)


def tan(a: Interval) -> Interval:
    pole = _meets(a, np.pi / 2, np.pi)
    return np.where(pole, -np.inf, np.tan(a[0])), np.where(pole, np.inf, np.tan(a[1]))


def atan2(y: Interval, x: Interval) -> Interval:
    lo, hi = _hull(*(np.arctan2(v, u) for v in y for u in x))
    cut = (x[0] <= 0) & (y[0] <= 0) & (y[1] >= 0)
    return np.where(cut, -np.pi, lo), np.where(cut, np.pi, hi)


def less(a: Interval, b: Interval) -> Interval:
    return a[1] < b[0], np.logical_not(a[0] >= b[1])


def at_most(a: Interval, b: Interval) -> Interval:
    return a[1] <= b[0], np.logical_not(a[0] > b[1])


def deny(c: Interval) -> Interval:
    return np.logical_not(c[1]), np.logical_not(c[0])


def choose(c: Interval, a: Interval, b: Interval) -> Interval:
    either = np.minimum(a[0], b[0]), np.maximum(a[1], b[1])
    lo, hi = (np.where(c[0], a[end], np.where(c[1], either[end], b[end])) for end in (0, 1))
    return lo, hi


def look_up(table: Any, place: Interval) -> Interval:
    """The bounds of `table[place]`, from a sparse table of the extremes of runs of 2^k entries."""
    first, last = (np.clip(end, 0, len(table) - 1).astype(np.intp) for end in place)
    levels = np.log2(last - first + 1).astype(np.intp)
    lo, hi, least, most = np.empty(first.shape), np.empty(first.shape), table, table
    for level in range(levels.max(initial=0) + 1):
        here, run = levels == level, 2**level
        runs = first[here], last[here] - run + 1
        lo[here], hi[here] = least[list(runs),].min(axis=0), most[list(runs),].max(axis=0)
        least, most = np.minimum(least[:-run], least[run:]), np.maximum(most[:-run], most[run:])
    return lo, hi


def _ends(a: Interval) -> tuple[Any, ...]:
    return a[:1] if a[0] is a[1] else a


def _hull(*values: Any) -> Interval:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _wave(function: np.ufunc, a: Interval, crest: float) -> Interval:
    lo, hi = _hull(function(a[0]), function(a[1]))
    trough = _meets(a, crest + np.pi, 2 * np.pi)
    return np.where(trough, -1.0, lo), np.where(_meets(a, crest, 2 * np.pi), 1.0, hi)


def _meets(a: Interval, phase: float, period: float) -> Any:
    """Whether the interval holds the phase, or that plus a multiple of the period."""
    first, last = (np.floor((end - phase) / period) for end in a)
    return np.logical_not(first == last) | np.isinf(first)
