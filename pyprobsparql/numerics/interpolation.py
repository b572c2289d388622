"""Quantile functions of the Gaussian score, from polynomials, for the families with slow ones."""

from collections.abc import Callable
from functools import cache

import numpy as np

from pyprobsparql.numerics.arrays import Floats, Indices, blocks, quiet, slices, total

_REACH = 38  # past this score a tail underflows
_NODES = 14
_RUN = 2**14  # points whose temporaries stay in the processor's cache


@quiet
def interpolated(
    function: Callable[[Floats, Floats], Floats], parameters: Floats, z: Floats
) -> Floats:
    """`function(parameters [n, p], z [n, m])`, for one that is costly and smooth in z.

    Between two whole scores it is a polynomial, which rows of equal parameters share. Where that
    may miss by 1e-9 of the function's rise, the function itself answers. So a value depends on its
    own parameters and score alone.
    """
    result = np.empty(z.shape)
    for rows in blocks(len(z), z.shape[1] + 2 * _REACH):
        distinct, kind = _distinct(parameters[rows])
        scores = z[rows]
        floor = np.floor(np.fmin(np.fmax(scores, -_REACH), _REACH - 1))
        cells = floor.astype(np.intp) + (kind * (2 * _REACH) + _REACH)[:, None]
        used = np.zeros(len(distinct) * 2 * _REACH, bool)
        used[cells] = True
        owner, panel = np.divmod(np.flatnonzero(used), 2 * _REACH)
        powers = _fit(function, distinct[owner], panel - _REACH + 0.5)
        values = _evaluate(powers, used.cumsum() - 1, cells.ravel(), (scores - floor).ravel() - 0.5)
        values = values.reshape(scores.shape)
        if (missed := np.isnan(values) | (abs(scores) > _REACH)).any():
            own = parameters[rows][missed.nonzero()[0]]
            values[missed] = function(own, scores[missed, None])[:, 0]
        result[rows] = values
    return result


def _distinct(parameters: Floats) -> tuple[Floats, Indices]:
    """The distinct rows, and which of them each row is."""
    order = np.lexsort(parameters.T)
    first = np.append(True, np.diff(parameters[order], axis=0).any(axis=1))
    kind = np.empty(len(order), np.intp)
    kind[order] = first.cumsum() - 1
    return parameters[order[first]], kind


@cache
def _rule() -> tuple[Floats, Floats, Floats]:
    """Chebyshev's nodes on [-1/2, 1/2], and the matrices from values to series to powers."""
    angles = np.pi * (np.arange(_NODES) + 0.5) / _NODES
    series = np.cos(np.outer(np.arange(_NODES), angles)) * (2 / _NODES)
    series[0] /= 2
    powers = np.zeros((_NODES, _NODES))
    for j, unit in enumerate(np.eye(_NODES)):
        powers[: j + 1, j] = np.polynomial.chebyshev.cheb2poly(unit) * 2.0 ** np.arange(j + 1)
    return np.cos(angles) / 2, series, powers


def _fit(
    function: Callable[[Floats, Floats], Floats], parameters: Floats, centres: Floats
) -> Floats:
    """[powers, panels]: the coefficients, which are NaN where they fall short."""
    nodes, to_series, to_powers = _rule()
    values = np.empty((len(centres), _NODES))
    for part in slices(len(centres), 2**10):
        values[part] = function(parameters[part], centres[part, None] + nodes)
    # Not matrix products: BLAS rounds a row differently in batches of different sizes.
    series = np.array([total((values - values[:, :1]) * weights) for weights in to_series])
    powers = np.array([total(series.T * weights) for weights in to_powers])
    powers[0] += values[:, 0]
    return np.where(abs(series[-1]) + abs(series[-2]) / 8 < 1e-9 * abs(series[1]), powers, np.nan)


def _evaluate(powers: Floats, slots: Indices, cells: Indices, offsets: Floats) -> Floats:
    values = np.empty(len(cells))
    for run in slices(len(cells), _RUN):
        at, t = slots.take(cells[run]), offsets[run]
        value = powers[-1].take(at)
        for coefficients in powers[-2::-1]:
            value *= t
            value += coefficients.take(at)
        values[run] = value
    return values
