"""Draws of one coordinate within an interval, from which the masses of boxes are built.

A box's mass is the mean product of conditional masses, one for each axis, given draws inside the
box on the earlier axes (Genz's method).
"""

import numpy as np

from pyprobsparql.distributions import special
from pyprobsparql.distributions.stack import Floats


def normal_within(lo: Floats, hi: Floats, log_mass: Floats, u: Floats) -> Floats:
    """The u-quantile of a standard normal on (lo, hi], reckoned from the nearer tail."""
    sign = np.where(lo > 0, -1, 1)
    below = special.log_ndtr(np.where(lo > 0, -hi, lo))
    level = np.logaddexp(below, log_mass + np.log(0.5 + sign * (u - 0.5)))
    return np.clip(sign * special.ndtri_exp(np.minimum(level, 0)), lo, hi)


def beta_rest_within(
    alpha: Floats, beta: Floats, lo: Floats, hi: Floats, mass: Floats, u: Floats
) -> Floats:
    """1 - Y for a quantile Y of a Beta on (lo, hi]: what a share leaves to the later ones."""
    upper = lo + hi > 2 * alpha / (alpha + beta)
    p, q = np.where(upper, beta, alpha), np.where(upper, alpha, beta)
    below = special.betainc(p, q, np.where(upper, 1 - hi, lo))
    drawn = special.betaincinv(p, q, np.minimum(below + mass * np.where(upper, 1 - u, u), 1))
    return np.clip(np.where(upper, drawn, 1 - drawn), np.maximum(1 - hi, 1e-300), 1 - lo + 1e-300)
