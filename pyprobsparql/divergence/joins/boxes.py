"""A box around each distribution, such that two whose boxes are apart have jsd > eps.

Whether a draw falls in some set is a coin, and two coins diverge no more than the distributions
that toss them. Each axis of a box names a set that tells two distributions apart.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pyprobsparql.divergence.methods.integrands import JSD, cell_terms
from pyprobsparql.divergence.operands import jsd_error
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, blocks
from pyprobsparql.numerics.elementary import LN2
from pyprobsparql.operators.values import quantile
from pyprobsparql.stacks.column import attempt
from pyprobsparql.stacks.stack import Stack

_BULK_DEVIATIONS = 3
_BULK_MASS = math.erf(_BULK_DEVIATIONS / math.sqrt(2))


def everywhere(count: int, axes: int) -> Floats:
    """Boxes that overlap all others."""
    return np.tile([-np.inf, np.inf], (count, axes, 1))


def boxes(stack: Stack, eps: float) -> Floats:
    """[n, 2 * free axes, 2]: for each axis, an interval of positions and one of log widths.

    They allow for the error of `jsd`, so they also hold for its computed value.
    """
    axes = stack.free_dimensions
    result = everywhere(len(stack), 2 * axes)
    eps += 2 * jsd_error(axes)
    if eps >= LN2:
        return result
    tail, least_mass = _thresholds(eps)
    for part in blocks(len(stack), stack.data.shape[1] // axes):
        some = stack.take(part)
        for axis in range(axes):
            result[part, axis] = _positions(some.marginal((axis,)), tail)
        if isinstance(some, Mixtures) and least_mass > 0:
            result[part, axes:] = _log_widths(some, least_mass)
    return result


def _positions(stack: Stack, tail: float) -> Floats:
    """[q(t), q(1 - t)]. A cut between two such intervals gives coins of bias t and 1 - t."""
    ends, levels = everywhere(len(stack), 1)[:, 0], np.tile([tail, 1 - tail], (len(stack), 1))
    # A row whose quantile is an error stays a candidate for all, and the test reports it.
    done, _ = attempt(lambda rows: quantile(stack.take(rows), levels[rows]), np.arange(len(stack)))
    if done:
        ends[done[0]] = done[1]
    if isinstance(stack, Histograms):  # Against another type, a cut must lie on an edge.
        edges = stack.edges[0]
        lo = np.where(edges <= ends[:, :1], edges, edges[:, :1]).max(axis=1)
        hi = np.where(edges >= ends[:, 1:], edges, edges[:, -1:]).min(axis=1)
        return np.column_stack([lo, hi])
    rounding = 1e-6 * np.diff(ends) + 1e-15 * np.abs(ends) + 1e-300
    return np.asarray(ends + rounding * [-1, 1])


def _log_widths(mixtures: Mixtures, least_mass: float) -> Floats:
    """From the least width that can hold `least_mass`, to a width that holds the bulk.

    A match puts that much mass on the other's bulk, so a spike and a wide bell around it are apart.
    """
    deviations = np.sqrt(mixtures.variances)
    peaks = (mixtures.weights[..., None] / deviations).sum(axis=1) / math.sqrt(2 * math.pi)
    means, reach = mixtures.means - mixtures.means[:, :1], _BULK_DEVIATIONS * deviations
    bulk = (means + reach).max(axis=1) - (means - reach).min(axis=1)
    return np.asarray(np.log(np.stack([least_mass / peaks, bulk], axis=-1)))


@lru_cache(maxsize=64)
def _thresholds(eps: float) -> tuple[float, float]:
    """The t for which coins of bias t and 1 - t diverge by eps; and the least bias within eps of
    the bulk's."""
    tail = _last_above(eps, lambda t: (t, 1 - t), 0.5)
    return tail, _last_above(eps, lambda mass: (mass, _BULK_MASS), _BULK_MASS)


def _last_above(eps: float, coins: Callable[[float], tuple[float, float]], hi: float) -> float:
    """Bisect [0, hi] for where the divergence of two coins falls to eps."""
    lo = 0.0
    for _ in range(50):
        middle = (lo + hi) / 2
        p, q = (np.array([bias, 1 - bias]) for bias in coins(middle))
        lo, hi = (middle, hi) if cell_terms(JSD, p, q).sum() > eps else (lo, middle)
    return lo
