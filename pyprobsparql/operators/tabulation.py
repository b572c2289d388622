"""Fine histograms that stand for a scalar distribution, or for a sum or product of two."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.numerics.arrays import Floats, blocks, quiet, total
from pyprobsparql.operators import of_histograms
from pyprobsparql.operators.values import quantile, std
from pyprobsparql.stacks.stack import Stack

CONCENTRATED = "the distribution is too concentrated to approximate by Gaussians"

_TAIL = np.geomspace(1e-13, 0.01, 23)
_LEVELS = np.array(sorted({*_TAIL, *np.linspace(0, 1, 33), *(1 - _TAIL)}))
_NOISE = 1e-14  # in a CDF near 1


@quiet
def table(stack: Stack, error: float) -> Histograms:
    """For a stack of one: a histogram with its CDF within `error`, and its tails."""
    if isinstance(stack, Histograms):
        return of_histograms.trimmed(stack)
    edges = quantile(stack, _LEVELS[None])[0]
    moments = stack.mean().item(), std(stack).item()
    return _refined(lambda x: stack.cdf(x[None, :, None])[0], edges, *moments, error)


@quiet
def of_sum(a: Histograms, b: Histograms, error: float) -> Histograms:
    """The `table` of A + B."""
    a, b = _in_order(a, b, error)
    moments = (a.mean() + b.mean()).item(), np.hypot(std(a), std(b)).item()
    cdf = partial(of_histograms.sum_cdf, a, b)
    return _refined(cdf, _first_edges(np.add, a, b), *moments, error)


@quiet
def of_product(a: Histograms, b: Histograms, deviation: float, error: float) -> Histograms:
    """The `table` of AB, which has this standard deviation."""
    a, b = _in_order(a, b, error)
    edges, mean = _first_edges(np.multiply, a, b), (a.mean() * b.mean()).item()
    return _refined(partial(_product_cdf, a, b), edges, mean, deviation, error)


def _in_order(a: Histograms, b: Histograms, error: float) -> list[Histograms]:
    """Both with a bounded number of bins, in an order that makes the operator commute."""
    coarse = (of_histograms.coarse(each, int(1 / error)) for each in (a, b))
    return sorted(coarse, key=lambda each: (each.shape, each.data.tobytes()))


def _first_edges(operator: np.ufunc, a: Histograms, b: Histograms) -> Floats:
    x, y = (each.quantile(_LEVELS[None])[0] for each in (a, b))
    values = np.sort(operator.outer(x, y), axis=None)
    return np.append(values[:: len(_LEVELS)], values[-1])


def _refined(
    cdf: Callable[[Floats], Floats], edges: Floats, mean: float, deviation: float, error: float
) -> Histograms:
    """Halve the bins until each is light, and the CDF at its middle is where a line puts it."""
    edges = np.unique(edges[np.isfinite(edges)])
    if len(edges) < 2:
        raise DistributionError(CONCENTRATED)
    below = np.concatenate([[0], cdf(edges[1:-1]), [1]])
    doubted = np.arange(len(edges) - 1)
    while len(doubted):
        checkpoint()
        middles = 0.5 * edges[doubted] + 0.5 * edges[doubted + 1]
        divisible = (edges[doubted] < middles) & (middles < edges[doubted + 1])
        if (np.diff(below)[doubted[~divisible]] > 10 * error).any():
            raise DistributionError(CONCENTRATED)
        doubted, middles = doubted[divisible], middles[divisible]
        lo, hi, found = below[doubted], below[doubted + 1], cdf(middles)
        bend, tail = abs(found - (lo + hi) / 2), np.minimum(found, 1 - found)
        width = np.diff(edges)[doubted] / deviation
        rough = (bend > error) | (hi - lo > max(15 * error, 0.002))
        rough |= (width > 1 / 12) & (bend > np.maximum(0.005 * tail, 1e-9))
        # What the bend adds to the variance, for which a remote bin counts however light it is.
        rough |= (bend > _NOISE) & (bend * width * (abs(middles - mean) / deviation + width) > 2e-5)
        edges, below = np.insert(edges, doubted + 1, middles), np.insert(below, doubted + 1, found)
        halves = (doubted + np.arange(len(doubted)))[rough]
        doubted = np.column_stack([halves, halves + 1]).ravel()
    below[below > 1 - _NOISE] = 1
    masses = np.diff(np.maximum.accumulate(below.clip(0, 1)))
    return Histograms.of([edges[None]], masses[None])


def _product_cdf(a: Histograms, b: Histograms, z: Floats) -> Floats:
    """P(AB <= z), as the mean over A of P(xB <= z).

    Between a's edges and the x at which z / x is an edge of b, that is linear in 1 / x. So its
    mean over such a piece is its value at the logarithmic mean of the piece's ends.
    """
    (own, levels), (other, other_levels) = of_histograms.knots(a), of_histograms.knots(b)
    result = np.empty(len(z))
    for run in blocks(len(z), 8 * (len(own) + len(other))):
        met = np.nan_to_num(z[run, None] / other).clip(own[0], own[-1])
        x = np.sort(np.hstack([np.broadcast_to(own, (len(met), len(own))), met]), kind="stable")
        widths, near = np.diff(x), np.minimum(abs(x[:, :-1]), abs(x[:, 1:]))
        # A piece that ends at zero maps beyond b's edges, where any point of it will do.
        middles = np.where(near > 0, widths / np.log1p(widths / near), widths / 2)
        negative = x[:, :-1] < 0
        share = np.interp(z[run, None] / np.where(negative, -middles, middles), other, other_levels)
        share = np.where(widths > 0, np.where(negative, 1 - share, share), 0)
        result[run] = total(np.diff(np.interp(x, own, levels)) * share)
    return result
