"""The product of many scalar mixtures: found on the line by branch and bound, and then fitted."""

from collections.abc import Sequence

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import EPSILON, Floats, blocks, log_total
from pyprobsparql.operators.expectation import Cells, maximise
from pyprobsparql.operators.reduction import KEPT, reduce
from pyprobsparql.stacks.column import only

_NEGLIGIBLE = 40  # the log of the share of the mass that a dropped cell stays under
_CELL_MASS = 0.0015
_GAP = 0.003  # at the cells' edges, between which the CDFs part by one cell more at most
_NODES, _NODE_WEIGHTS = np.sqrt(0.6) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 9  # Gauss's


class _Product:
    """The log of the product, less a constant. Each stack is held as arrays [K, n, 1]."""

    def __init__(self, stacks: Sequence[Mixtures], origin: float) -> None:
        self.stacks = []
        for stack in stacks:
            weights, means, variances = stack.data.T.reshape(3, stack.components, -1, 1)
            precisions = np.where(weights > 0, 1 / variances, 0)
            self.stacks.append((np.log(weights / np.sqrt(variances)), means - origin, precisions))
        self.size = sum(means.size for _, means, _ in self.stacks)

    def at(self, x: Floats) -> Floats:
        logs, points = np.zeros(x.size), x.ravel()
        for run in blocks(x.size, 4 * self.size):
            for tops, means, precisions in self.stacks:
                each = tops - 0.5 * precisions * (points[run] - means) ** 2
                logs[run] += log_total(each, axis=0).sum(axis=0)
        return logs.reshape(x.shape)

    def bounds(self, lo: Floats, hi: Floats) -> Floats:
        """In each cell, the most that the log can be, and the most that it can curve down.

        A mixture's log curves down by no more than its components' precisions, averaged by
        their shares of the density.
        """
        bounds = np.zeros((2, len(lo)))
        for run in blocks(len(lo), 8 * self.size):
            for tops, means, precisions in self.stacks:
                before, past = lo[run] - means, means - hi[run]
                most = tops - 0.5 * precisions * np.maximum(before, past).clip(0) ** 2
                least = log_total(tops - 0.5 * precisions * np.minimum(before, past) ** 2, axis=0)
                shares = np.exp(np.fmin(most - least, 0))
                bounds[0, run] += log_total(most, axis=0).sum(axis=0)
                bounds[1, run] += (shares * precisions).sum(axis=(0, 1))
        return bounds


def fused(stacks: Sequence[Mixtures]) -> Mixtures | None:
    """The fusion of all rows, or None where doubles cannot resolve its density."""
    means = np.concatenate([stack.means[stack.weights > 0].ravel() for stack in stacks])
    # Every component of the product has its mean among the factors', and at most this deviation.
    widest = sum((1 / stack.variances.max(axis=1)).sum() for stack in stacks) ** -0.5
    origin = float(np.quantile(means, 0.5, method="lower"))
    product = _Product(stacks, origin)
    found = _cells(product, means.min() - origin - 9 * widest, means.max() - origin + 9 * widest)
    if found is None:
        return None
    lo, hi = found
    while (parts := np.ceil((cells := _moments(product, lo, hi)).shares / _CELL_MASS)).max() > 1:
        counts = np.where(parts > 1, 1.3 * parts, 1).astype(np.intp)
        ranks = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
        start, step = lo.repeat(counts), ((hi - lo) / counts).repeat(counts)
        lo, hi = start + ranks * step, start + (ranks + 1) * step
        if not (lo < hi).all():
            return None
    best = _fitted(cells, hi)
    return Mixtures.of(best.weights, origin + best.means, best.variances)


def _cells(product: _Product, start: float, end: float) -> tuple[Floats, Floats] | None:
    """Ascending cells that hold all the mass, none wider than half a deviation of what it holds."""
    # The mass around a point is at least its density times the least deviation there can be.
    least_width = -0.5 * np.log(sum(p.max(axis=0).sum() for *_, p in product.stacks))
    ends = np.array([[start], [end]])
    logs, best, done = product.at(ends), -np.inf, []
    while ends.size:
        middles = 0.5 * ends[0] + 0.5 * ends[1]
        if not ((ends[0] < middles) & (middles < ends[1])).all():
            return None
        found = product.at(middles)
        best = max(best, found.max())
        ends, logs = (
            np.hstack([[x[0], mid], [mid, x[1]]]) for x, mid in ((ends, middles), (logs, found))
        )
        widths, (most, curvature) = ends[1] - ends[0], product.bounds(ends[0], ends[1])
        bulge = curvature * widths**2
        masses = np.fmin(most, logs.max(axis=0) + bulge / 8) + np.log(widths)
        alive = masses > best + least_width - _NEGLIGIBLE
        done.append(np.vstack([ends, masses])[:, alive & (bulge <= 0.25)])
        ends, logs = (x[:, alive & (bulge > 0.25)] for x in (ends, logs))
    lo, hi, masses = np.hstack(done)
    kept = np.flatnonzero(masses > best + least_width - _NEGLIGIBLE)
    if not len(kept) or abs(best) * EPSILON > 1e-3:
        return None
    kept = kept[lo[kept].argsort()]
    return lo[kept], hi[kept]


def _moments(product: _Product, lo: Floats, hi: Floats) -> Cells:
    """By Gauss's rule in each cell."""
    half = (hi - lo) / 2
    logs = product.at((lo + half)[:, None] + half[:, None] * _NODES) + np.log(_NODE_WEIGHTS)
    whole = log_total(logs)
    shares = np.exp(logs - whole[:, None])
    centres, masses = shares @ _NODES, np.exp(whole - whole.max()) * half
    spreads = np.maximum(shares @ _NODES**2 - centres**2, 1e-3)
    return Cells(masses / masses.sum(), lo + half * (1 + centres), half**2 * spreads)


def _fitted(cells: Cells, ends: Floats) -> Mixtures:
    """The fewest Gaussians, by doubling, whose CDF is the cells' at their upper ends."""
    below = cells.shares.cumsum()
    starts = [_mixture(cells)]
    for k in KEPT >> np.arange(KEPT.bit_length()):
        start = only(reduce(starts[-1], int(k)))
        assert isinstance(start, Mixtures)
        starts.append(start)
    # While components are cheap, the tails are held to a gap that shrinks with them.
    strict = 1e-7 + _GAP * np.sqrt(abs(below * (1 - below)))
    for start in starts[:0:-1]:
        gaussians = Cells(start.weights[0], start.means[0, :, 0], start.variances[0, :, 0])
        mixture = _mixture(maximise(cells, gaussians, 50, 5e-324))
        gaps = abs(mixture.cdf(ends[None, :, None])[0] - below)
        if (gaps <= (strict if start.components < 16 else _GAP)).all():
            return mixture
    if abs(starts[1].cdf(ends[None, :, None])[0] - below).max() <= _GAP:
        return starts[1]
    raise DistributionError(f"the fusion has too many peaks for {KEPT} components")


def _mixture(cells: Cells) -> Mixtures:
    weights, means, variances = (values[None, cells.shares > 0] for values in cells)
    return Mixtures.of(weights, means[..., None], variances[..., None])
