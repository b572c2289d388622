"""The product of two scalar mixtures, as a mixture whose CDF is within a tolerance.

One Gaussian with the product's mean and variance serves each pair of narrow components. Otherwise
the pair's relatively narrower factor is cut into slices, and each slice's product gets a Gaussian.
Either way the moments are exact, and the CDF's error is at most the weighted sum of `_error`.
"""

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.distributions import limits, special
from pyprobsparql.distributions.arrays import (
    Floats,
    Indices,
    Mask,
    blocks,
    groups,
    quiet,
    require,
    total,
)
from pyprobsparql.distributions.column import Stacks, in_groups
from pyprobsparql.distributions.gaussian import LOG_ROOT_TAU
from pyprobsparql.distributions.mixture import Mixtures

_TOO_MANY = (
    f"the product needs more than {limits.COMPONENTS:,} components; "
    "allow a larger tol, or use prob:reduce first"
)


def _error(first: Floats, second: Floats, cross: Floats, sliced: bool = False) -> Floats:
    """A bound on the distance between the CDFs of XY and of the Gaussian with its moments.

    The arguments are the shares of Var XY = Var X (E Y)^2 + (E X)^2 Var Y + Var X Var Y. The terms
    are Edgeworth's for the skewness and kurtosis of the product, and for the skewness of a slice
    X. Their factors are rounded up until they bound the exact distance over the whole range.
    """
    bound: Floats = 0.42 * np.sqrt(first * second * cross) + 0.3 * cross
    return bound + 0.17 * first * np.sqrt(first) if sliced else bound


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


def _sliced(a: Mixtures, b: Mixtures, tol: Floats) -> Stacks:
    """Cut the slices that add most to a row's error at their means, until it is within tol."""
    n = len(a)
    weights, mx, vx, my, vy = (
        x.transpose(2, 0, 1).ravel() for x in np.broadcast_arrays(*_factors(a, b))
    )
    swap = mx * mx * vy < my * my * vx
    mx, vx, my, vy = (np.where(swap, q, p) for p, q in ((mx, my), (vx, vy), (my, mx), (vy, vx)))
    pair = np.flatnonzero(weights > 0)
    pairs = np.bincount(pair // (a.components * b.components), minlength=n)
    lo, hi = np.full(len(pair), -np.inf), np.full(len(pair), np.inf)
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
