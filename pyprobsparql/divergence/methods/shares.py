"""Measures of distributions of shares, from their parameters alpha [n, K] alone.

All follow from M(s), the integral of p^s q^(1 - s), which is a ratio of beta functions. No density
is evaluated, so a pole at the boundary (a parameter below 1) is no harder than anything else.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyprobsparql.deferred import special
from pyprobsparql.divergence.methods.integrands import HELLINGER, KL, Measure
from pyprobsparql.numerics.arrays import Floats, blocks
from pyprobsparql.numerics.elementary import LN2
from pyprobsparql.numerics.simplex import digamma_rest, log_gamma_rest

_STEP = 0.1
_FREQUENCIES = _STEP * np.arange(56)


def divergence(measure: Measure, a: Floats, b: Floats) -> Floats:
    """JSD, HELLINGER or KL of each pair, to 1e-9."""
    if measure == KL:
        return _kl(a, b)
    if measure == HELLINGER:
        return np.asarray(np.maximum(-np.expm1(_log_moments(a, b, np.array([0.5]))[:, 0]), 0))
    # The integrand of JSD is sqrt(pq) times a function of ln(p / q), whose Fourier transform gives
    #   JSD = integral over all w of (1 - Re M(1/2 + iw)) sech(pi w) / (1 + 4 w^2).
    # The trapezoid rule converges geometrically on it.
    weights = 1 / (np.cosh(np.pi * _FREQUENCIES) * (1 + 4 * _FREQUENCIES**2))
    weights[0] /= 2
    weights *= LN2 / weights.sum()
    values = np.empty(len(a))
    for part in blocks(len(a), 8 * len(weights) * a.shape[1]):
        moments = _log_moments(a[part], b[part], 0.5 + 1j * _FREQUENCIES)
        values[part] = ((1 - np.exp(moments).real) * weights).sum(axis=1)
    return values


def without_poles(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """Parameters [n, 2] with none below 1, and what P(A > B) lost by the change.

    Adding 1 to a parameter t moves that probability by +-B(a + b) / (B(a) B(b) t).
    """
    both = np.hstack([a, b])
    lost = np.zeros(len(both))
    for i, sign in enumerate([1, -1, -1, 1]):
        rows = both[:, i] < 1
        t = both[rows].T
        ln_b = special.betaln
        overlap = ln_b(t[0] + t[2], t[1] + t[3]) - ln_b(t[0], t[1]) - ln_b(t[2], t[3])
        lost[rows] -= sign * np.exp(overlap - np.log(t[i]))
        both[rows, i] += 1
    return both[:, :2], both[:, 2:], lost


def log_density_ratios(
    a: Floats, b: Floats, streams: list[np.random.Generator], draws: int
) -> Floats:
    """ln(p / q) [n, draws] at draws from `a`, made as logs since a share may underflow."""
    logs = np.empty((len(a), draws, a.shape[1]))
    for rng, alpha, out in zip(streams, a, logs, strict=True):
        # Gamma(alpha) is Gamma(alpha + 1) U^(1 / alpha).
        gammas = rng.standard_gamma(alpha + 1, out.shape)
        out[:] = np.log(gammas) - rng.standard_exponential(out.shape) / alpha
    shares = (a + b) / (a + b).sum(axis=1, keepdims=True)
    logs -= np.logaddexp.reduce(logs, axis=2, keepdims=True) + np.log(shares)[:, None]
    constants = _log_beta(b, shares) - _log_beta(a, shares)
    return np.asarray(((a - b)[:, None] * logs).sum(axis=2) + constants[:, None])


def _log_moments(a: Floats, b: Floats, s: NDArray[Any]) -> NDArray[Any]:
    """ln M(s) [n, len(s)] = ln B(sa + (1 - s)b) - s ln B(a) - (1 - s) ln B(b)."""
    a, b = a[:, None], b[:, None]
    shares = (a + b) / (a + b).sum(axis=-1, keepdims=True)
    between = s[:, None] * a + (1 - s[:, None]) * b
    ends = s * _log_beta(a, shares) + (1 - s) * _log_beta(b, shares)
    return np.asarray(_log_beta(between, shares) - ends)


def _log_beta(a: NDArray[Any], shares: Floats) -> NDArray[Any]:
    """ln B(a) - sum a_i ln shares_i.

    The linear part cancels in every measure. Taking it out first leaves no terms of the size of a,
    whose rounding would swamp the result for sharp distributions.
    """
    total = a.sum(axis=-1, keepdims=True)
    expected = total * shares
    excess = (a - expected) / expected
    near = np.abs(excess) < 0.5
    log_ratio = np.where(near, special.log1p(np.where(near, excess, 0)), np.log(a / expected))
    each = a * log_ratio - (a - expected) + log_gamma_rest(a)
    return np.asarray(each.sum(axis=-1) - log_gamma_rest(total[..., 0]))


def _kl(a: Floats, b: Floats) -> Floats:
    total = a.sum(axis=1, keepdims=True)
    slopes = digamma_rest(a) - digamma_rest(total)
    return np.asarray(_log_beta(b, a / total) - _log_beta(a, a / total) + ((a - b) * slopes).sum(1))
