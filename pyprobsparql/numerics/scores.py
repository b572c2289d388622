"""A scalar distribution as a table of its values against their normal scores.

The score of x is the z at which a standard Gaussian has the same CDF. Scores keep the digits of
both tails, and change so evenly that straight lines between a thousand knots hold a distribution.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import special
from pyprobsparql.numerics.arrays import Floats, Mask, quiet
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU

REACH = 37.0
"""Beyond this score, a probability is too small for a double."""
KNOTS = np.r_[np.linspace(-REACH, -10, 7), np.linspace(-9, 9, 37), np.linspace(10, REACH, 7)]
"""Scores whose quantiles are good first knots."""

_ROUNDS = 64
_MOST_KNOTS = 100_000
_LEAST_MASS = 3e-15  # of a cell whose density must be right


class Table(NamedTuple):
    """Knots, with straight lines between. Both `x` and `z` ascend, and either may stand still."""

    x: Floats
    z: Floats
    bends: Mask
    """The few knots between which the table is nearly straight."""

    def scores_at(self, x: Floats) -> Floats:
        return np.interp(x, self.x, self.z, -REACH, REACH)

    def at_scores(self, z: Floats) -> Floats:
        return np.interp(z, self.z, self.x)


def gaussian_table(mean: float, deviation: float) -> Table:
    return Table(mean + deviation * KNOTS, KNOTS, np.ones(len(KNOTS), bool))


def score(below: Floats, above: Floats) -> Floats:
    """From the masses on both sides, which need not sum to one."""
    z = special.ndtri(np.minimum(below, above) / (below + above))
    return np.where(below < above, z, -z).clip(-REACH, REACH)


def sides(z: Floats) -> tuple[Floats, Floats]:
    """The masses below and above a score."""
    tail = special.ndtr(-abs(z))
    return np.where(z < 0, tail, 1 - tail), np.where(z < 0, 1 - tail, tail)


def mass_between(lo: Floats, hi: Floats) -> Floats:
    """Between two scores, reckoned from the nearer tail."""
    sign = np.where(lo + hi > 0, -1.0, 1.0)
    width, middle = hi - lo, 0.5 * (lo + hi)
    sliver = width * np.exp(-0.5 * middle * middle - LOG_ROOT_TAU)
    return np.where(width < 1e-6, sliver, abs(special.ndtr(sign * hi) - special.ndtr(sign * lo)))


@quiet
def tabulate(scores_at: Callable[[Floats], Floats], knots: Floats, deepest: float = REACH) -> Table:
    """The table of a distribution, from its scores at any ascending values.

    The first `knots` must span it, and see each of its parts. Cells are then halved until the CDF
    is within about 5e-6, each tail within 0.2%, and the density within a few percent. Scores
    past `deepest` are not to be trusted, and get no more knots.
    """
    x = np.unique(knots[np.isfinite(knots)])
    z, bends = scores_at(x), np.ones(len(x), bool)
    doubted = np.arange(len(x) - 1)
    for _ in range(_ROUNDS):
        checkpoint()
        middles = _between(x[doubted], x[doubted + 1])
        open_ = (x[doubted] < middles) & (middles < x[doubted + 1]) & (z[doubted] < z[doubted + 1])
        doubted, middles = doubted[open_], middles[open_]
        if not len(doubted) or len(x) > _MOST_KNOTS:
            break
        lo, hi, found = z[doubted], z[doubted + 1], scores_at(middles)
        along = (middles / 2 - x[doubted] / 2) / (x[doubted + 1] / 2 - x[doubted] / 2)
        error, depth = abs(found - lo - along * (hi - lo)), abs(np.clip(0, lo, hi))
        allowed = np.where(depth > 9, 0.05, np.minimum(4e-5 * np.exp(depth * depth / 4), 1e-3))
        density = np.exp(-0.5 * depth * depth - LOG_ROOT_TAU)
        uneven = (error > 0.01 * (hi - lo)) & ((hi - lo) * density > _LEAST_MASS) & (depth < 9)
        rough = (error > allowed) | uneven | (hi - lo > np.maximum(0.25, depth / 4))
        rough &= depth < deepest
        bent = (error > 0.01 * np.maximum(1, depth * depth / 4)) | (hi - lo > 1)
        x, z = np.insert(x, doubted + 1, middles), np.insert(z, doubted + 1, found)
        bends = np.insert(bends, doubted + 1, bent)
        halves = (doubted + np.arange(len(doubted)))[rough]
        doubted = np.column_stack([halves, halves + 1]).ravel()
    return Table(x, np.maximum.accumulate(z), bends)


def _between(lo: Floats, hi: Floats) -> Floats:
    """Near the middle, where symmetry cannot hide a bend; geometric for ends of unlike size."""
    ratio = hi / lo
    geometric = np.sign(lo) * np.sqrt(abs(lo)) * np.sqrt(abs(hi))
    far = (ratio > 0) & (lo != 0) & ((ratio > 16) | (ratio < 1 / 16))
    return np.where(far, geometric, 0.53 * lo + 0.47 * hi)
