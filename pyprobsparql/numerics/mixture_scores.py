"""The quantiles of Gaussian mixtures at Gaussian scores, as a compiled loop."""

import math

import numpy as np

from pyprobsparql.numerics.arrays import Floats, blocks
from pyprobsparql.numerics.compiled import inline, kernel

_ROOT_HALF = math.sqrt(0.5)
_PEAK = 1 / math.sqrt(2 * math.pi)
_REACH = 37.5  # past this score a tail is no normal double


def at_scores(weights: Floats, means: Floats, deviations: Floats, z: Floats) -> Floats:
    """[n, m]: where each row of components [n, K] has the tail that a Gaussian has at z."""
    result = np.empty(z.shape)
    cost = 2 * weights.shape[1]
    for rows in blocks(len(z), z.shape[1] * cost):
        for run in blocks(z.shape[1], cost):
            found = np.empty(z[rows, run].shape)
            _solve_all(weights[rows], means[rows], deviations[rows], z[rows, run], found)
            result[rows, run] = found
    return result


@kernel
def _solve_all(weights: Floats, means: Floats, deviations: Floats, z: Floats, x: Floats) -> None:
    for row in range(z.shape[0]):
        for j in range(z.shape[1]):
            side = -1.0 if z[row, j] > 0 else 1.0  # an upper tail is the mirror image's lower one
            score = side * z[row, j]
            if score > -math.inf:
                score = _solve(weights[row], means[row], deviations[row], side, max(score, -_REACH))
            x[row, j] = side * score


@inline
def _solve(weights: Floats, means: Floats, deviations: Floats, side: float, z: float) -> float:
    """Halley's method on the log of the CDF, inside the range of the components' own quantiles."""
    lo, hi, x, narrowest = math.inf, -math.inf, 0.0, math.inf
    for k in range(len(weights)):
        if weights[k] > 0:
            own = side * means[k] + deviations[k] * z
            lo, hi, narrowest = min(lo, own), max(hi, own), min(narrowest, deviations[k])
            x += weights[k] * own
    x = lo if z < -2 else min(max(x, lo), hi)
    level, last = 0.5 * math.erfc(-z * _ROOT_HALF), math.inf
    while lo < hi:
        mass = density = slope = 0.0
        for k in range(len(weights)):
            u = (x - side * means[k]) / deviations[k]
            if u > 9:
                mass += weights[k]
            elif u > -39:
                mass += weights[k] * 0.5 * math.erfc(-u * _ROOT_HALF)
                height = weights[k] * _PEAK * math.exp(-0.5 * u * u) / deviations[k]
                density += height
                slope -= height * u / deviations[k]
        lo, hi = (x, hi) if mass < level else (lo, x)
        step = math.inf
        if density > 0 and mass > 0:
            excess = math.log(mass / level)
            newton = excess * (mass / density)
            step = newton / max(1 - 0.5 * (newton * (slope / density) - excess), 0.5)
        if abs(step) < 1e-5 * narrowest:  # the error that is left is of the order of its cube
            return x - step
        moved = x - step if lo < x - step < hi and abs(step) < 0.7 * last else 0.5 * lo + 0.5 * hi
        if not lo < moved < hi:
            return hi
        x, last = moved, abs(moved - x)
    return x
