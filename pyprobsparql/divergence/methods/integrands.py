"""What each measure adds up, for two densities at a point or two masses in a cell."""

import math
from typing import Final

import numpy as np

from pyprobsparql.numerics.arrays import Floats
from pyprobsparql.numerics.compiled import inline, kernel
from pyprobsparql.numerics.elementary import LN2, exp, log

# Plain integers, since kernels take them as arguments.
Measure = int
JSD: Final = 0
HELLINGER: Final = 1  # The square of the distance, which is what adds up.
KL: Final = 2
ENTROPY: Final = 3

NO_DENSITY: Final = -1e300
"""Stands for the log of zero where a difference of two must not be NaN."""


@inline
def jensen_shannon(p: float, q: float) -> float:
    """(p ln(p / m) + q ln(q / m)) / 2 with m = (p + q) / 2, which is m (ln 2 - h(p / 2m))."""
    total = p + q
    u = min(p, q) / max(total, 1e-300)
    return 0.5 * total * (LN2 + u * log(u) + (1 - u) * log(1 - u))


@inline
def symmetric_terms(measure: Measure, p: Floats, q: Floats, terms: Floats) -> None:
    """The integrand of JSD or HELLINGER."""
    if measure == JSD:
        for i in range(len(terms)):
            terms[i] = jensen_shannon(p[i], q[i])
    else:
        for i in range(len(terms)):
            gap = math.sqrt(p[i]) - math.sqrt(q[i])
            terms[i] = 0.5 * gap * gap


@kernel
def _cell_terms(measure: Measure, p: Floats, q: Floats, terms: Floats) -> None:
    symmetric_terms(measure, p, q, terms)


def cell_terms(measure: Measure, p: Floats, q: Floats) -> Floats:
    """What cells with the masses p and q add to JSD, HELLINGER or KL."""
    if measure == KL:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(p > 0, p * (np.log(p) - np.log(q)), 0.0)
    terms = np.empty(p.shape)
    _cell_terms(measure, p.ravel(), q.ravel(), terms.reshape(-1))
    return terms


@kernel
def _draw_terms(measure: Measure, log_ratios: Floats, terms: Floats) -> None:
    if measure == JSD:
        for i in range(len(terms)):
            odds = exp(-abs(log_ratios[i]))
            terms[i] = jensen_shannon(1.0, odds) * 2 / (1 + odds)
    else:
        for i in range(len(terms)):
            root = exp(-0.5 * abs(log_ratios[i]))
            terms[i] = (1 - root) * (1 - root) / (1 + root * root)


def draw_terms(measure: Measure, log_ratios: Floats) -> Floats:
    """The integrand of JSD or HELLINGER over (p + q) / 2, from ln(p / q).

    Its mean over draws from both operands is the measure. It is bounded, so no draw has much
    weight, and it is 0 wherever the densities agree.
    """
    terms = np.empty(log_ratios.shape)
    _draw_terms(measure, log_ratios.ravel(), terms.reshape(-1))
    return terms
