"""The mass that one Gaussian puts in an interval or a box, in standard units."""

from functools import partial

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import special
from pyprobsparql.numerics.arrays import Floats, quiet, total
from pyprobsparql.numerics.cubature import Integral, log_box_mass

LOG_ROOT_TAU = 0.5 * float(np.log(2 * np.pi))

_FAR = 1e100  # stands for infinity, with room to square it


def score(below: Floats, above: Floats) -> Floats:
    """The z with these masses on its sides, from the smaller."""
    z = special.ndtri(np.minimum(below, above))
    return np.where(below <= above, z, -z)


def tails(z: Floats) -> tuple[Floats, Floats]:
    """The masses below and above z."""
    tail = special.ndtr(-abs(z))
    return np.where(z < 0, tail, 1 - tail), np.where(z < 0, 1 - tail, tail)


@quiet
def log_interval(lo: Floats, hi: Floats, width: Floats | None = None) -> Floats:
    """log P(lo < Z <= hi). `width` is hi - lo, where the caller knows it to more digits."""
    width = hi - lo if width is None else width
    upper = lo > -hi
    lo, hi = np.where(upper, -hi, lo), np.where(upper, -lo, hi)
    log_hi = special.log_ndtr(hi)
    logs = log_hi + np.log1p(-np.exp(special.log_ndtr(lo) - log_hi))
    # A difference of tails cancels on a sliver, where the density's Taylor series does not.
    middle = 0.5 * (lo + hi)
    sliver = width * (1 - middle) < 4e-3
    if sliver.any():
        series = np.log(width) - 0.5 * middle**2 + np.log1p(width**2 * (middle**2 - 1) / 24)
        logs = np.where(sliver, series - LOG_ROOT_TAU, logs)
    return np.where((width > 0) & (log_hi > -np.inf), logs, -np.inf)


@quiet
def log_box(lo: Floats, hi: Floats, width: Floats, correlation: Floats) -> Floats:
    """log P(lo < Z <= hi) for boxes [n, d] and correlation matrices [n, d, d]."""
    d = lo.shape[1]
    sides = log_interval(lo, hi, width)
    logs = total(sides).copy()
    bounded = np.isfinite(lo) | np.isfinite(hi)
    linked = (correlation != 0) & bounded[:, :, None] & bounded[:, None, :] & ~np.eye(d, dtype=bool)
    coupled = linked.any(axis=2)
    pending = coupled.any(axis=1) & (logs > -np.inf)
    lo, hi = lo.clip(-_FAR, _FAR), hi.clip(-_FAR, _FAR)
    if d == 2:
        mass = _rectangle(lo, hi, correlation[:, 0, 1])
        resolved = pending & (mass > 1e-11)  # below this, rounding would show in the logarithm
        logs[resolved] = np.log(np.minimum(mass[resolved], 1))
        pending &= ~resolved
    for i in np.flatnonzero(pending):
        axes = np.flatnonzero(coupled[i])
        box, signs = np.array([lo[i, axes], hi[i, axes]]), np.array([[-1], [1]])
        integral = partial(_conditioned, correlation[i][np.ix_(axes, axes)])
        support = np.full(box.shape, _FAR) * signs
        joint = log_box_mass(integral, box, support, special.ndtr(-signs * box))
        logs[i] = joint + sides[i, ~coupled[i]].sum()
    return logs


@quiet
def quadrant(h: Floats, k: Floats, rho: Floats) -> Floats:
    """P(X <= h, Y <= k) for standard Gaussians with correlation rho, by Owen (1956)."""
    root = np.sqrt((1 - rho) * (1 + rho))
    h, k = (np.where(abs(z) < 1 / _FAR, 1 / _FAR, z.clip(-_FAR, _FAR)) for z in (h, k))
    wedges = special.owens_t(h, (k - rho * h) / (h * root))
    wedges += special.owens_t(k, (h - rho * k) / (k * root))
    return 0.5 * (special.ndtr(h) + special.ndtr(k) - (h * k < 0)) - wedges


def _rectangle(lo: Floats, hi: Floats, rho: Floats) -> Floats:
    (a, b), (c, d) = lo.T, hi.T
    return quadrant(c, d, rho) - quadrant(a, d, rho) - quadrant(c, b, rho) + quadrant(a, b, rho)


def truncated_quantile(lo: Floats, hi: Floats, log_mass: Floats, u: Floats | float) -> Floats:
    """The u-quantile of Z within (lo, hi], reckoned from the nearer tail."""
    upper = lo > -hi
    start = special.log_ndtr(np.where(upper, -hi, lo))
    level = np.logaddexp(start, np.log(np.where(upper, 1 - u, u)) + log_mass)
    z = special.ndtri_exp(np.minimum(level, 0))
    return np.clip(np.where(upper, -z, z), lo, hi)


def _conditioned(correlation: Floats, lo: Floats, hi: Floats) -> Integral:
    """A box's mass by Genz's (1992) separation of variables, tightest variable first."""
    bounded = (lo > -_FAR) | (hi < _FAR)
    lo, hi, correlation = lo[bounded], hi[bounded], correlation[np.ix_(bounded, bounded)]
    d = len(lo)
    factor, typical = np.zeros((d, d)), np.zeros(d)
    order: list[int] = []
    for j in range(d):
        checkpoint()
        rest = np.setdiff1d(np.arange(d), order)
        spread = np.sqrt(np.maximum(1 - (factor[rest] ** 2).sum(axis=1), 1e-18))
        centre = factor[rest] @ typical
        a, b = (lo[rest] - centre) / spread, (hi[rest] - centre) / spread
        masses = log_interval(a, b)
        best = int(masses.argmin())
        axis = int(rest[best])
        factor[rest, j] = (correlation[rest, axis] - factor[rest] @ factor[axis]) / spread[best]
        factor[axis, j] = spread[best]
        typical[j] = truncated_quantile(a, b, masses, 0.5)[best]
        order.append(axis)

    def log_integrand(u: Floats) -> Floats:
        z, logs = np.empty_like(u), np.zeros(u.shape[1])
        for j, axis in enumerate(order):
            centre = np.einsum("j,jm->m", factor[axis, :j], z[:j]) if j else np.zeros(1)
            a, b = (lo[axis] - centre) / factor[axis, j], (hi[axis] - centre) / factor[axis, j]
            mass = log_interval(a, b)
            logs += mass
            if j < d - 1:
                z[j] = truncated_quantile(a, b, mass, u[j])
        return logs

    return Integral(log_integrand, max(d - 1, 0), np.exp(log_interval(lo, hi).min(initial=0)))
