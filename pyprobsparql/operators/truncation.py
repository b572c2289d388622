"""A distribution, given that it lies between two bounds."""

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.gamma import Gammas
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.triangular import Triangulars
from pyprobsparql.families.weibull import Weibulls
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, groups, quiet, require
from pyprobsparql.numerics.scores import score
from pyprobsparql.operators import implied, of_histograms
from pyprobsparql.operators.binning import OUTER
from pyprobsparql.operators.values import check_scalar
from pyprobsparql.stacks.column import Stacks, in_groups, row_by_row
from pyprobsparql.stacks.stack import Stack

_NO_MASS = "the distribution has no mass between lo and hi"
_AMPLE = 1e-3  # a lesser mass is found from the density, since differences of a CDF may cancel


@quiet
def truncate(stack: Stack, lo: Floats, hi: Floats) -> Stacks:
    """For bounds [n, 1], or [n, d] for a histogram's box. They may be infinite."""
    if not isinstance(stack, Histograms):
        check_scalar(stack, f"truncate of a {stack.family}")
    for name, bound in (("lo", lo), ("hi", hi)):
        if bound.shape[1] not in (1, stack.dimensions):
            raise DistributionError(f"{name} has size {bound.shape[1]}, not {stack.dimensions}")
        require(bound == bound, f"{name} is NaN")
    require(lo < hi, "lo must be less than hi")
    if isinstance(stack, Histograms):
        shape = len(stack), stack.dimensions
        return _of_histograms(stack, np.broadcast_to(lo, shape), np.broadcast_to(hi, shape))
    stack.require_probabilities()
    support = stack.support()
    lo, hi = np.maximum(lo, support[:, :1]), np.minimum(hi, support[:, 1:])
    require(lo <= hi if isinstance(stack, Exacts) else lo < hi, _NO_MASS)
    bounds = np.hstack([lo, hi])
    whole, kin = (bounds == support).all(axis=1), _stays(stack, bounds, support)
    # Beside a pole the density misses mass, and the CDF has every digit.
    by_cdf = stack.between(lo[..., None], hi[..., None])[:, 0] > _AMPLE
    if not whole.all():
        by_cdf |= (stack.logpdf(bounds[..., None]) == np.inf).any(axis=1)

    def of_alike(rows: Indices) -> Stacks:
        some, ends, first = stack.take(rows), bounds[rows], rows[0]
        if whole[first]:
            return some
        if kin[first]:
            return _moved_ends(some, ends)
        if by_cdf[first]:
            return implied.of_laws(_Truncated(some, ends))
        return row_by_row(len(rows), lambda row: _by_density(some.take(row), *ends[row[0]]))

    return in_groups(groups(4 * whole + 2 * kin + by_cdf), of_alike)


def _of_histograms(stack: Histograms, lo: Floats, hi: Floats) -> Stacks:
    """The product with the uniform density on the box."""
    require(stack.between(lo[:, None], hi[:, None]) > 0, _NO_MASS)
    sides = [
        np.column_stack([lo[:, axis], hi[:, axis]]).clip(edges[:, :1], edges[:, -1:])
        for axis, edges in enumerate(stack.edges)
    ]
    return of_histograms.fuse(Histograms.of(sides, np.ones((len(stack), 1))), stack)


def _stays(stack: Stack, bounds: Floats, support: Floats) -> Mask:
    """Where what is left is of the family: a triangle's corner, or an exponential's tail."""
    (lo, hi), (has_start, has_end) = bounds.T, (bounds == support).T
    if isinstance(stack, Triangulars):
        mode = stack.column("mode")[:, 0]
        return np.asarray((has_start & (hi <= mode)) | (has_end & (lo >= mode)))
    if isinstance(stack, Gammas | Weibulls):
        return np.asarray(has_end & (stack.column("shape")[:, 0] == 1))
    return np.zeros(len(stack), bool)


def _moved_ends(stack: Stack, bounds: Floats) -> Stack:
    lo, hi = bounds.T
    if isinstance(stack, Triangulars):
        return stack.of(lo, stack.column("mode")[:, 0].clip(lo, hi), hi)
    assert isinstance(stack, Gammas | Weibulls)
    return stack.of(stack.column("shape")[:, 0], stack.scale[:, 0], lo)


def _by_density(stack: Stack, lo: float, hi: float) -> Stacks:
    return implied.of_density(lambda x: stack.logpdf(x[None, :, None])[0], lo, hi, stack.knots()[0])


class _Truncated(implied.Laws):
    def __init__(self, stack: Stack, bounds: Floats) -> None:
        self.stack, self.bounds, self.finest = stack, bounds, implied.finest(stack)
        self.below, self.above = stack.cdf(bounds[..., None]), stack.sf(bounds[..., None])
        self.mass = stack.between(bounds[:, :1, None], bounds[:, 1:, None])
        require(self.mass > 0, _NO_MASS)
        far = -special.ndtri(self.mass * special.ndtr(-implied.END))
        z = score(self.below, self.above).clip(-far, far)
        x = stack.at_scores(z[:, :1] + np.diff(z) * np.linspace(0, 1, 25))
        x = np.sort(x.clip(bounds[:, :1], bounds[:, 1:]))
        self.reached = np.isfinite(bounds) & (abs(z) < far)
        x[:, [0, -1]] = np.where(self.reached, bounds, x[:, [0, -1]])
        steps = 0.5 ** np.arange(1, 9)
        beside = (x[:, [i]] + (x[:, [j]] - x[:, [i]]) * steps for i, j in ((0, 1), (-1, -2)))
        self.sketch = np.sort(np.hstack([x, *beside]))

    def tails(self, rows: Indices, x: Floats) -> tuple[Floats, Floats]:
        stack, below, above = self.stack.take(rows), self.below[rows], self.above[rows]
        cdf, sf = stack.cdf(x[..., None]), stack.sf(x[..., None])
        before = np.where(below[:, :1] < 0.5, cdf - below[:, :1], above[:, :1] - sf)
        after = np.where(above[:, 1:] < 0.5, sf - above[:, 1:], below[:, 1:] - cdf)
        return before.clip(0), after.clip(0)

    def knots(self, row: Indices) -> Floats:
        return self.stack.take(row).knots().ravel()

    def flat_beyond(self, rows: Indices) -> Floats:
        """The density changes about as much as the mass that lies outside does."""
        outside = np.column_stack([self.below[rows, 0], self.above[rows, 1]]) / self.mass[rows]
        depths = np.minimum(-special.ndtri(np.minimum(0.03 * outside, 0.003)), OUTER)
        return np.asarray(np.where(self.reached[rows], depths, OUTER) * [-1, 1])
