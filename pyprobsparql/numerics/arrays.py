"""Array steps whose result for one row does not depend on the rest of the batch."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.errors import DistributionError

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EPSILON = float(np.finfo(np.float64).eps)
BLOCK = 1 << 19
"""How many doubles a temporary array should hold."""

quiet = np.errstate(all="ignore")
"""Decorates code in which the log of zero and the like are meant."""


def require(valid: Mask, reason: str) -> None:
    """Blame the rows in which anything is not `valid`."""
    if not valid.all():
        raise DistributionError(reason, np.asarray(~valid.reshape(len(valid), -1).all(axis=1)))


def fold(operator: np.ufunc, x: NDArray[Any], axis: int = -1) -> NDArray[Any]:
    """Reduce an axis in an order that only its length decides, whatever the memory layout."""
    length = x.shape[axis]
    if not 0 < length <= 16:
        return np.asarray(operator.reduce(np.ascontiguousarray(np.moveaxis(x, axis, -1)), axis=-1))
    before: tuple[Any, ...] = (slice(None),) * (axis % x.ndim)
    result: NDArray[Any] = x[(*before, 0)]
    for i in range(1, length):
        result = operator(result, x[(*before, i)])
    return result


def total(x: Floats, axis: int = -1) -> Floats:
    """The sum along an axis."""
    return fold(np.add, x, axis)


@quiet
def log_total(logs: Floats, axis: int = -1) -> Floats:
    """log(sum(exp(logs))) along an axis, with no overflow or underflow."""
    peak = fold(np.maximum, logs, axis)
    peak = np.where(np.isfinite(peak), peak, 0.0)
    result: Floats = peak + np.log(total(np.exp(logs - np.expand_dims(peak, axis)), axis))
    return result


def side_by_side(*arrays: Floats) -> Floats:
    """One matrix whose rows are the arrays' rows, flattened and joined."""
    rows = [a.reshape(len(a), math.prod(a.shape[1:])) for a in arrays]
    joined = np.empty((len(rows[0]), sum(row.shape[1] for row in rows)))
    return np.concatenate(rows, axis=1, out=joined)


def blocks(count: int, cost: int) -> Iterator[slice]:
    """Cut `count` items, each needing `cost` doubles, into runs that fit a block."""
    return slices(count, max(1, BLOCK // max(cost, 1)))


def slices(count: int, step: int) -> Iterator[slice]:
    """Runs of `step` items, with a checkpoint before each."""
    for start in range(0, count, step):
        checkpoint()
        yield slice(start, min(start + step, count))


def groups(keys: NDArray[Any]) -> list[Indices]:
    """The ascending rows of each distinct key. A key is a number or a row of numbers."""
    if (keys == keys[:1]).all():
        return [np.arange(len(keys))] if len(keys) else []
    keys = keys.reshape(len(keys), -1)
    order = np.lexsort(keys.T)
    return np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)


def count_below(ascending: Floats, x: Floats, *, inclusive: bool) -> Indices:
    """`searchsorted` row by row: how many of ascending[i] lie below (or at) each x[i, j]."""
    n, length = ascending.shape
    if n == 1 or x.shape[1] > 64:
        counts = np.empty(x.shape, np.intp)
        for i in range(n):
            counts[i] = ascending[i].searchsorted(x[i], "right" if inclusive else "left")
        return counts
    counts = np.zeros(x.shape, np.intp)
    for bit in reversed(range(length.bit_length())):
        trial = np.minimum(counts + (1 << bit), length)
        probe = pick(ascending, trial - 1)
        counts = np.where(probe <= x if inclusive else probe < x, trial, counts)
    return counts


def pick(x: NDArray[Any], columns: Indices) -> NDArray[Any]:
    """x[i, columns[i, j]] for each i and j."""
    return x[np.arange(len(x))[:, None], columns]


@quiet
def find_roots(
    rising: Callable[[Indices, Floats], tuple[Floats, Floats]], lo: Floats, hi: Floats, unit: Floats
) -> Floats:
    """Where functions cross zero upwards between `lo` and `hi`, to the last digits of `unit`.

    `rising(which, x)` gives the values and slopes of those functions. This is Newton's method,
    bisecting whenever a step leaves the bracket or fails to halve.
    """
    roots = 0.5 * lo + 0.5 * hi
    which = np.flatnonzero(lo < hi)
    x, lo, hi = roots[which], lo[which], hi[which]
    last = hi - lo
    while len(which):
        checkpoint()
        value, slope = rising(which, x)
        lo, hi = np.where(value < 0, x, lo), np.where(value < 0, hi, x)
        newton = np.where(value == 0, x, x - value / slope)
        trusted = (lo <= newton) & (newton <= hi) & (abs(newton - x) <= 0.5 * last)
        trusted &= np.isfinite(slope)
        moved = np.where(trusted, newton, 0.5 * lo + 0.5 * hi)
        last = abs(moved - x)
        roots[which] = moved
        going = last > EPSILON * np.maximum(abs(moved), 8 * unit[which])
        which, x, lo, hi, last = which[going], moved[going], lo[going], hi[going], last[going]
    return roots
