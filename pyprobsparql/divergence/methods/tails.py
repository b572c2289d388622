"""The log of the mass in a bin, however far out in a tail it lies. KL depends on how tiny it is.

In several dimensions the mass clings to one corner or face of such a bin, where plain draws never
fall. So each axis is drawn from a law that is tilted towards that place, and weighted back.
"""

from collections.abc import Callable

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import special
from pyprobsparql.divergence.methods import qmc
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, blocks, log_total, quiet
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU, log_interval, truncated_quantile
from pyprobsparql.numerics.simplex import beta_interval, beta_rest_within, later
from pyprobsparql.stacks.stack import Stack

SMALLEST_MASS = 1e-280
_MOST_POINTS = 2**13

Sampler = Callable[[slice, Floats], Floats]
"""From some boxes and uniform points [d, m]: [boxes, m] logs of unbiased estimates of the mass."""


@quiet
def log_scalar_mass(stack: Stack, lo: Floats, hi: Floats) -> Floats:
    """ln P(lo < X <= hi) from the log density. It clings to an end, as tanh-sinh nodes do."""
    first, last = stack.support().T
    lo, hi = np.clip(lo, first, last)[:, None], np.clip(hi, first, last)[:, None]
    step = 1 / 64
    t = step * (np.arange(220) + 0.5)
    near = 1 / (1 + np.exp(np.pi * np.sinh(t)))
    weights = np.tile(step * np.pi * np.cosh(t) * near * (1 - near), 2)
    x = np.hstack([lo + (hi - lo) * near, hi - (hi - lo) * near])
    logs = log_total(stack.logpdf(x[..., None]) + np.log((hi - lo) * weights))
    return np.where(hi[:, 0] > lo[:, 0], logs, -np.inf)


@quiet
def cross_entropy(histogram: Histograms, other: Mixtures | Dirichlets) -> float:
    """-sum of weight * ln(the other's mass) over the bins of one pair, to 2e-3."""
    bins = np.nonzero(histogram.weights[0])
    weights = histogram.weights[0][bins]
    edges = list(zip(histogram.edges, bins, strict=True))
    lo, hi = (np.column_stack([axis[0, at + end] for axis, at in edges]) for end in (0, 1))
    if isinstance(other, Mixtures):
        sample = _mixture_sampler(other, lo, hi)
    else:
        lo, hi = lo.clip(0, 1), hi.clip(0, 1)
        if np.any(lo.sum(axis=1) >= 1) or np.any(hi == 0):
            return np.inf
        sample = _dirichlet_sampler(other.alphas[0], lo, hi)
    points = 16
    while points <= _MOST_POINTS:
        u = qmc.uniforms(histogram.dimensions, points)
        value, deviations = 0.0, np.zeros(qmc.SHIFTS)
        for part in blocks(len(weights), 4 * u.size):
            logs = log_total(sample(part, u).reshape(-1, points, qmc.SHIFTS), axis=1)
            mean = log_total(logs) - np.log(qmc.SHIFTS)
            value -= weights[part] @ (mean - np.log(points))
            deviations += weights[part] @ np.expm1(logs - mean[:, None])
        if qmc.STANDARD_ERRORS * deviations.std(ddof=1) <= 2e-3 * np.sqrt(qmc.SHIFTS):
            return float(value)
        points *= 8
    raise DistributionError("the bins lie too far in a tail to find their masses")


def _mixture_sampler(mixture: Mixtures, lo: Floats, hi: Floats) -> Sampler:
    def sample(part: slice, u: Floats) -> Floats:
        logs = np.full(1, -np.inf)
        for k in np.flatnonzero(mixture.weights[0]):
            checkpoint()
            mean, factor = mixture.means[0, k], mixture.cholesky[0, k]
            scale = factor.diagonal()
            box = (lo[part] - mean) / scale, (hi[part] - mean) / scale
            masses = _gaussian(*box, factor / scale[:, None], u)
            logs = np.logaddexp(logs, np.log(mixture.weights[0, k]) + masses)
        return logs

    return sample


def _gaussian(lo: Floats, hi: Floats, factor: Floats, u: Floats) -> Floats:
    """For boxes lo < factor @ Z <= hi, where the factor is triangular with a unit diagonal."""
    tilts = _minimax_tilts(lo, hi, factor)
    z = np.zeros((len(factor), len(lo), u.shape[1]))
    logs = np.zeros(z.shape[1:])
    for axis, tilt in enumerate(tilts.T[..., None]):
        centre = tilt + np.tensordot(factor[axis, :axis], z[:axis], 1)
        a, b = lo[:, axis, None] - centre, hi[:, axis, None] - centre
        masses = log_interval(a, b)
        if axis + 1 < len(factor):
            z[axis] = tilt + truncated_quantile(a, b, masses, u[axis])
        logs += masses + tilt * (tilt / 2 - z[axis])
    return logs


def _minimax_tilts(lo: Floats, hi: Floats, factor: Floats) -> Floats:
    """The means of the draws for which the largest weight is least (Botev's minimax tilting).

    Newton's method solves pull = the mean of Z on (lo - s, hi - s], with s = (Sigma - I) pull.
    """
    identity = np.eye(len(factor))
    coupling = factor @ factor.T - identity
    pull = np.zeros(lo.shape)
    for _ in range(50):
        a, b = lo - pull @ coupling, hi - pull @ coupling
        at_a, at_b = (np.exp(-(z**2) / 2 - LOG_ROOT_TAU - log_interval(a, b)) for z in (a, b))
        mean = np.clip(np.nan_to_num(at_a - at_b), a, b)
        # One less the variance. Far out it is 1, and its formula cancels.
        firmness = np.where(np.abs(mean) < 100, mean**2 - a * at_a + b * at_b, 1)
        slopes = identity + np.nan_to_num(firmness).clip(0, 1 - 1e-12)[..., None] * coupling
        step = np.linalg.solve(slopes, (mean - pull)[..., None])[..., 0]
        pull += step
        if np.abs(step @ factor).max() < 1e-3:
            break
    return np.asarray(pull @ (factor - identity))


def _dirichlet_sampler(alphas: Floats, lo: Floats, hi: Floats) -> Sampler:
    """Breaks a stick, leaving room at each step for the later shares."""
    lo, hi = np.column_stack([lo, np.zeros(len(lo))]), np.column_stack([hi, np.ones(len(hi))])
    # The peak in a box has shares alpha / rate, clipped. The later shares then pull on the stick
    # as if their alphas added up to the rate times their sum.
    slow, fast = np.full((2, len(lo), 1), [[[-700.0]], [[700.0]]])
    for _ in range(60):
        middle = (slow + fast) / 2
        peak = np.clip(alphas / np.exp(middle), lo, hi)
        too_long = peak.sum(axis=1, keepdims=True) > 1
        slow, fast = np.where(too_long, middle, slow), np.where(too_long, fast, middle)
    betas, pulls, least, most = (later(x) for x in (alphas, np.exp(middle) * peak, lo, hi))

    def sample(part: slice, u: Floats) -> Floats:
        left, logs = np.ones((1, 1)), np.zeros((1, u.shape[1]))
        for axis, (alpha, beta) in enumerate(zip(alphas, betas, strict=False)):
            at = part, slice(axis, axis + 1)
            a = (np.maximum(lo[at], left - most[at]) / left).clip(0, 1)
            b = (np.minimum(hi[at], left - least[at]) / left).clip(0, 1)
            rest, weights = _tilted_share(alpha, beta, pulls[at], a, b, u[axis])
            left, logs = left * rest, logs + np.where(b > a, weights, -np.inf)
        return logs

    return sample


def _tilted_share(
    alpha: Floats, beta: Floats, pull: Floats, lo: Floats, hi: Floats, u: Floats
) -> tuple[Floats, Floats]:
    """1 - Y for Y from Beta(alpha, pull) on (lo, hi], and its log weight for Beta(alpha, beta)."""
    log_beta = special.betaln
    mass = beta_interval(alpha, pull, lo, hi)
    rest = beta_rest_within(alpha, pull, lo, hi, mass, u)
    logs = np.log(mass) + log_beta(alpha, pull) + (beta - pull) * np.log(rest)
    # Where the mass underflows, the density falls off from one end as an exponential does.
    end = np.clip(alpha / (alpha + pull), lo, hi)
    slope = (alpha - 1) / end - (pull - 1) / (1 - end)
    span = -np.expm1(-np.abs(slope) * (hi - lo))
    y = end + np.log1p(-span * u) / slope
    density = (alpha - 1) * np.log(y) + (beta - 1) * np.log1p(-y)
    far = density + np.log(span / np.abs(slope)) - np.log1p(-span * u)
    tiny = (mass < SMALLEST_MASS) & (hi > lo)
    return np.where(tiny, 1 - y, rest), np.where(tiny, far, logs) - log_beta(alpha, beta)
