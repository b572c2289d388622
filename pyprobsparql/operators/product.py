"""The product of two mixtures, as a mixture whose CDF is within a tolerance.

One Gaussian with the product's mean and variance serves each pair of narrow components. Otherwise
the pair's relatively narrower factor is cut into slices, and each slice's product gets a Gaussian.
Either way the moments are exact, and the CDF's error is at most the weighted sum of `_error`.
In several dimensions each pair has one Gaussian, and there are no slices.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import special
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import (
    Floats,
    Indices,
    Mask,
    blocks,
    find_roots,
    groups,
    quiet,
    require,
    total,
)
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU
from pyprobsparql.operators.of_mixtures import paired
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.column import Stacks, in_groups

TAIL = 1e-6
TAIL_ERROR = 0.05
"""Where a result is sliced, its quantiles at TAIL and 1 - TAIL are within so many deviations."""

_REACH = 7.5  # deviations, beyond which a Gaussian adds nothing to TAIL
_TOO_MANY = (
    f"the product needs more than {limits.COMPONENTS:,} components; "
    "allow a larger tol, or use prob:reduce first"
)


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(16)


def _error(first: Floats, second: Floats, cross: Floats, sliced: bool = False) -> Floats:
    """A bound on the distance between the CDFs of XY and of the Gaussian with its moments.

    The arguments are the shares of Var XY = Var X (E Y)^2 + (E X)^2 Var Y + Var X Var Y. The terms
    are Edgeworth's for the skewness and kurtosis of the product, and for the skewness of a slice
    X. Their factors are rounded up until they bound the exact distance over the whole range.
    """
    bound: Floats = 0.42 * np.sqrt(first * second * cross) + 0.3 * cross
    return bound + 0.17 * first * np.sqrt(first) if sliced else bound


def moments(mx: Floats, vx: Floats, my: Floats, vy: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of XY, from those of X and Y."""
    return _matched(mx, vx, my, vy)[:2]


def _matched(
    mx: Floats, vx: Floats, my: Floats, vy: Floats, sliced: bool = False
) -> tuple[Floats, Floats, Floats]:
    """The mean and variance of XY, and the error of the Gaussian that has them."""
    first, second, cross = vx * (my * my), (mx * mx) * vy, vx * vy
    variance = first + second + cross
    return mx * my, variance, _error(first / variance, second / variance, cross / variance, sliced)


def _factors(a: Mixtures, b: Mixtures) -> tuple[Floats, ...]:
    """The pairs' weights, and each factor's means and variances, all broadcasting to [K, L, n].

    With the rows last, NumPy's inner loops are long however few the components.
    """
    wx, mx, vx = np.ascontiguousarray(a.data.T).reshape(3, a.components, 1, len(a))
    wy, my, vy = np.ascontiguousarray(b.data.T).reshape(3, 1, b.components, len(b))
    return wx * wy, mx, vx, my, vy


@quiet
def product(a: Mixtures, b: Mixtures, tol: Floats) -> Stacks:
    """Of AB, with the CDF within tol [n]."""
    if a.dimensions > 1:
        return _by_dimension(a, b)
    size = a.components * b.components
    limits.check_mixture(size, 1, diagonal=True)
    weights, mx, vx, my, vy = _factors(a, b)
    weights, means, variances, errors = (
        values.reshape(size, len(a)).T for values in (weights, *_matched(mx, vx, my, vy))
    )
    error = total(weights * errors)
    require(np.isfinite(error), "the product's variance is out of a double's range")
    narrow = error <= tol
    whole = Mixtures.of(weights, means[..., None], variances[..., None])
    if narrow.all():
        return whole
    wide = np.flatnonzero(~narrow)
    cost = int(min(size / tol[wide].min(), limits.COMPONENTS)) + 1
    runs = [np.flatnonzero(narrow), *(wide[run] for run in blocks(len(wide), cost))]

    def of_run(rows: Indices) -> Stacks:
        return (
            whole.take(rows) if narrow[rows[0]] else _sliced(a.take(rows), b.take(rows), tol[rows])
        )

    return in_groups(runs, of_run)


def _by_dimension(a: Mixtures, b: Mixtures) -> Mixtures:
    """Cov(X_i Y_i, X_j Y_j) = S_ij T_ij + S_ij n_i n_j + m_i m_j T_ij, for N(m, S) and N(n, T)."""
    weights, (m, n), (s, t) = paired(a, b)
    if s.ndim == 3:
        return Mixtures.of(weights, *moments(m, s, n, t))
    mm, nn = (x[..., None] * x[..., None, :] for x in (m, n))
    return Mixtures.of(weights, m * n, s * nn + mm * t + s * t)


def _sliced(a: Mixtures, b: Mixtures, tol: Floats) -> Stacks:
    """Cut the slices that add most to a row's error at their means, until it is within tol.

    Then cut those that bend its tails.
    """
    n = len(a)
    weights, mx, vx, my, vy = (
        x.transpose(2, 0, 1).ravel() for x in np.broadcast_arrays(*_factors(a, b))
    )
    swap = mx * mx * vy < my * my * vx
    mx, vx, my, vy = (np.where(swap, q, p) for p, q in ((mx, my), (vx, vy), (my, mx), (vy, vx)))
    pair = np.flatnonzero(weights > 0)
    pairs = np.bincount(pair // (a.components * b.components), minlength=n)
    lo, hi = np.full(len(pair), -np.inf), np.full(len(pair), np.inf)
    unsettled = np.ones(n, bool)
    while True:
        checkpoint()
        row = pair // (a.components * b.components)
        counts = np.bincount(row, minlength=n)
        require(counts <= limits.COMPONENTS, _TOO_MANY)
        mass, centre, spread = _truncated(lo, hi)
        slices = mx[pair] + np.sqrt(vx[pair]) * centre, vx[pair] * spread, my[pair], vy[pair]
        means, variances, errors = _matched(*slices, sliced=True)
        errors = np.where(np.isinf(lo) & np.isinf(hi), _matched(*slices)[2], errors)
        errors *= weights[pair] * mass
        worst = np.zeros(n)
        np.maximum.at(worst, row, errors)
        error, added = np.bincount(row, errors, n), counts - pairs
        # No term of the error falls faster than the cube of the slices, so some rows are hopeless.
        require(
            (added < 64) | (error * (added / (limits.COMPONENTS - pairs)) ** 3 <= tol), _TOO_MANY
        )
        cut: Mask = (error > tol)[row] & (errors >= 0.4 * worst[row])
        if not cut.any():
            own = np.flatnonzero(unsettled[row])
            factors = (x[pair[own]] for x in (weights, mx, vx, my, vy))
            gaussians = (x[own] for x in (weights[pair] * mass, means, variances))
            cut[own] = _bending_tails(row[own], _Slices(lo[own], hi[own], *factors), *gaussians)
            unsettled = np.bincount(row, cut, n) > 0
        if not cut.any():
            break
        copies = 1 + cut
        lower = (copies.cumsum() - 2)[cut]
        pair, lo, hi = pair.repeat(copies), lo.repeat(copies), hi.repeat(copies)
        hi[lower] = lo[lower + 1] = centre[cut]
    starts, masses = counts.cumsum() - counts, weights[pair] * mass

    def of_one_size(rows: Indices) -> Mixtures:
        index = starts[rows, None] + np.arange(counts[rows[0]])
        return Mixtures.of(masses[index], means[index, None], variances[index, None])

    return in_groups(groups(counts), of_one_size)


class _Slices(NamedTuple):
    """The products XY, in pairs of these weights, where X is from lo to hi in standard units."""

    lo: Floats
    hi: Floats
    weights: Floats
    mx: Floats
    vx: Floats
    my: Floats
    vy: Floats

    def tails(self, z: Floats, side: int) -> Floats:
        """Each one's mass below z (side 1) or above it (side -1), by quadrature over X.

        X is the relatively narrower factor, so the integrand is smooth on each side of X = 0.
        """
        lo, hi = self.lo.clip(-_REACH, _REACH), self.hi.clip(-_REACH, _REACH)
        sx, sy, mass = np.sqrt(self.vx), np.sqrt(self.vy), np.zeros(len(z))
        # Most slices cannot reach z from either end, nor therefore from between.
        ends = self.mx + sx * np.array([lo, hi])
        reaching = (side * (z - ends * self.my) > -_REACH * abs(ends) * sy).any(axis=0)
        reaching |= (ends[0] * ends[1] <= 0) & (side * z >= 0)
        zero = np.clip(-self.mx / sx, lo, hi)
        nodes, weights = _gauss_legendre()
        for start, end in ((lo, zero), (zero, hi)):
            i = np.flatnonzero(reaching & (start < end))[:, None]
            half = (end[i] - start[i]) / 2
            u = start[i] + half * (1 + nodes)
            x = self.mx[i] + sx[i] * u
            share = special.ndtr(side * (z[i] - x * self.my[i]) / (abs(x) * sy[i]))
            mass[i[:, 0]] += total(half * weights * np.exp(-u * u / 2 - LOG_ROOT_TAU) * share)
        return self.weights * mass


def _bending_tails(
    row: Indices, slices: _Slices, masses: Floats, means: Floats, variances: Floats
) -> Mask:
    """The slices to blame in the rows whose quantiles at TAIL lie too far from the true ones."""
    _, starts, row = np.unique(row, return_index=True, return_inverse=True)
    centres = np.bincount(row, masses * means)
    spreads = np.sqrt(np.bincount(row, masses * (variances + (means - centres[row]) ** 2)))
    deviations, cut = np.sqrt(variances), np.zeros(len(row), bool)
    for side in (1, -1):
        standard = side * (means - centres[row]) / spreads[row], deviations / spreads[row]
        ends = centres + side * spreads * _lower_ends(row, masses, *standard)
        reach = np.maximum(TAIL_ERROR * spreads, 4 * np.spacing(abs(ends)))
        for inward in (1, -1):
            z = (ends + side * inward * reach)[row]
            true = slices.tails(z, side)
            errors = abs(true - masses * special.ndtr(side * (z - means) / deviations))
            bent = inward * (np.bincount(row, true) - TAIL) < -1e-5 * TAIL
            cut |= bent[row] & (errors >= 0.2 * np.maximum.reduceat(errors, starts)[row])
    return cut


def _lower_ends(row: Indices, masses: Floats, means: Floats, deviations: Floats) -> Floats:
    """The quantiles at TAIL of standardised mixtures, which Chebyshev's inequality brackets."""
    n = row[-1] + 1

    def excess(which: Indices, x: Floats) -> tuple[Floats, Floats]:
        points = np.full(n, np.nan)
        points[which] = x
        i = np.flatnonzero(~np.isnan(points)[row])
        z = (points[row[i]] - means[i]) / deviations[i]
        below = np.bincount(row[i], masses[i] * special.ndtr(z))[which]
        densities = masses[i] * np.exp(-0.5 * z * z - LOG_ROOT_TAU) / deviations[i]
        return np.log(below / TAIL), np.bincount(row[i], densities)[which] / below

    return find_roots(excess, np.full(n, -(TAIL**-0.5)), np.ones(n), np.full(n, 1e11))


def _truncated(lo: Floats, hi: Floats) -> tuple[Floats, Floats, Floats]:
    """The mass, mean and variance of a standard Gaussian between lo and hi."""
    upper = lo >= 0
    mass = special.ndtr(np.where(upper, -lo, hi)) - special.ndtr(np.where(upper, -hi, lo))
    lo, hi = lo.clip(-40, 40), hi.clip(-40, 40)
    at_lo, at_hi = (np.exp(-0.5 * z * z - LOG_ROOT_TAU) / mass for z in (lo, hi))
    mean, width = at_lo - at_hi, hi - lo
    variance = 1 + (lo - mean) * at_lo - (hi - mean) * at_hi
    # Those differences cancel on a thin slice, which is all but uniform.
    thin, middle, uniform = width < 1e-3, 0.5 * (lo + hi), width * width / 12
    return mass, np.where(thin, middle * (1 - uniform), mean), np.where(thin, uniform, variance)
