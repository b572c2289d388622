"""How far the CDF of an aggregate that was reduced lies from the true one.

No cheap bound is near the truth, since later steps smooth what earlier ones spoilt. So the result
is measured against its members, on each axis, and gets a notice only if it is found wanting.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.scalar import Scalars
from pyprobsparql.numerics.arrays import Floats, blocks, log_total, quiet
from pyprobsparql.operators.binary import CDF_ERROR
from pyprobsparql.stacks.stack import Stack

_LEVELS = (np.arange(1000) + 0.5) / 1000
_DRAWS = 2**17
_MOST_DRAWS = 2**20
_QUANTILES = 2**12  # that stand for a member whose own draws are slow
_WEIGHED_DRAWS = 2**13
_AXES = 8
_SMOOTH = 2  # the greatest density times the interquartile range, which is 0.54 for a Gaussian


def verdict(gap: float) -> str | None:
    """The notice for a result whose CDF is this far off, if it needs one."""
    if gap <= CDF_ERROR:
        return None
    return f"the result is approximated, and its CDF is off by about {gap:.2g}"


def _is_smooth(result: Stack) -> bool:
    """Whether a scalar has no dense place. Steps of 0.4% of the mass, or 256 Gaussians, lose only
    detail that is finer than themselves, and such a result has none."""
    if isinstance(result, Mixtures) and result.dimensions == 1:
        peak = result.pdf(result.means).max()
    elif isinstance(result, Histograms) and result.dimensions == 1:
        peak = np.exp(result.log_densities().max())
    else:
        return False
    return bool(peak * np.ptp(result.quantile(np.array([[0.25, 0.75]]))) < _SMOOTH)


def of_mix(result: Stack, members: Sequence[Stack]) -> float:
    """Against the mean of the CDFs of all rows of the members."""

    def gap(axis: int) -> float:
        own = result.marginal((axis,))
        x, below = _probes(own), np.zeros(1)
        for stack in members:
            for run in blocks(len(stack), x.size):
                some = stack.take(run).marginal((axis,))
                below = below + some.cdf(np.broadcast_to(x, (len(some), x.size, 1))).sum(axis=0)
        return float(abs(below / sum(map(len, members)) - own.cdf(x)).max())

    return 0.0 if _is_smooth(result) else max(map(gap, _axes(result)))


def of_sum(result: Stack, members: Sequence[Stack]) -> float:
    """Against sums of seeded draws, which double until the side of the limit is plain."""
    if _is_smooth(result):
        return 0.0
    rng, draws = np.random.default_rng(0), np.empty((0, len(_axes(result))))
    while True:
        draws = np.vstack([draws, _sums(members, rng, max(len(draws), _DRAWS))])
        gap = 0.0
        for axis in _axes(result):
            ranks = (_LEVELS * len(draws)).astype(np.intp)
            x = np.sort(draws[:, axis])[None, ranks, None]
            gap = max(gap, abs(result.marginal((axis,)).cdf(x) - _LEVELS).max())
        noise = 0.5 / np.sqrt(len(draws))
        if not CDF_ERROR - noise < gap < CDF_ERROR + 5 * noise or len(draws) >= _MOST_DRAWS:
            return gap


def _sums(members: Sequence[Stack], rng: np.random.Generator, count: int) -> Floats:
    axes = tuple(_axes(members[0]))
    sums = np.zeros((count, len(axes)))
    for stack in (each.marginal(axes) for each in members):
        if isinstance(stack, Mixtures) and stack.components == 1:
            deviations = np.sqrt(stack.variance().sum(axis=0))
            sums += stack.mean().sum(axis=0) + deviations * rng.standard_normal(sums.shape)
            continue
        for member in map(stack.take, np.arange(len(stack))[:, None]):
            checkpoint()
            if isinstance(member, Scalars):
                levels = (np.arange(_QUANTILES) + 1 - rng.random(_QUANTILES)) / _QUANTILES
                sums += member.quantile(levels[None]).T[rng.integers(_QUANTILES, size=count)]
            else:
                sums += member.sample(rng, count)
    return sums


@quiet
def of_density(result: Mixtures, logpdf: Callable[[Floats], Floats]) -> float:
    """Against a log density less any constant: how far weighing draws by it moves their CDF."""
    draws = result.sample(np.random.default_rng(0), _WEIGHED_DRAWS)
    logs = logpdf(draws) - result.logpdf(draws[None])[0]
    excess = np.exp(logs - log_total(logs)) - 1 / len(draws)
    return max(float(abs(excess[draws[:, j].argsort()].cumsum()).max()) for j in _axes(result))


def _axes(stack: Stack) -> range:
    return range(min(stack.dimensions, _AXES))


def _probes(stack: Stack) -> Floats:
    """[1, m, 1]: near the quantiles of a stack of one, and on the flanks of its components."""
    assert isinstance(stack, Mixtures)
    means, deviations = stack.means[0], np.sqrt(stack.variances[0])
    flanks = (means + deviations * np.linspace(-2, 2, 9))[stack.weights[0] > CDF_ERROR / 2]
    return np.append(stack.quantile(_LEVELS[None, 2::5]), flanks)[None, :, None]
