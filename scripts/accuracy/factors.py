"""Masses of boxes as single integrals: over a factor that Gaussians share, or a first share."""

from itertools import pairwise

import numpy as np
from scipy import special, stats

_NODES, _WEIGHTS = special.roots_sh_legendre(20)
_RIM = np.geomspace(1e-14, 0.5, 60)
LEVELS = np.hstack([_RIM, 1 - _RIM, np.linspace(0, 1, 100)])
"""Knots for a function of a probability."""


def integral(function, knots):
    """By Gauss-Legendre between knots that resolve the function. No error estimate can mislead."""
    knots = np.unique(knots)
    widths = np.diff(knots)[:, None]
    return function((knots[:-1, None] + widths * _NODES).ravel()) @ (widths * _WEIGHTS).ravel()


def gaussian_cells(loadings, edges):
    """The masses [bins, bins, ...] on a grid, for standard Gaussians with these loadings."""
    own = np.sqrt(1 - loadings**2)
    axes = list(zip(edges, loadings, own, strict=True))

    def masses(z):
        joint = stats.norm.pdf(z)
        for cuts, loading, sd in axes:
            joint = joint[..., None, :] * np.diff(
                special.ndtr((cuts[:, None] - loading * z) / sd), axis=0
            )
        return joint

    return integral(masses, _knots(axes))


def _knots(axes):
    """Where the factor carries an axis across one of its cuts."""
    steps = [np.add.outer(cuts, np.arange(-8, 9, 2) * sd).ravel() / k for cuts, k, sd in axes]
    return np.hstack([np.linspace(-12, 12, 49), *steps]).clip(-12, 12)


def gaussian_outside(loadings, lo, hi):
    """The mass outside a box, for standard Gaussians with these loadings."""
    own = np.sqrt(1 - loadings**2)

    def escapes(z):
        centres = z[:, None] * loadings
        each = special.ndtr((lo - centres) / own) + special.ndtr((centres - hi) / own)
        with np.errstate(divide="ignore"):
            return -np.expm1(np.log1p(-np.minimum(each, 1)).sum(axis=1)) * stats.norm.pdf(z)

    return integral(escapes, _knots(zip(np.column_stack([lo, hi]), loadings, own, strict=True)))


def dirichlet_cells(alphas, edges):
    """The masses on a grid over the first two of three shares."""
    a, b, c = alphas
    levels = special.betainc(b + c, a, 1 - edges[0])  # of what the first share leaves
    knots = np.append(LEVELS, special.betainc(b + c, a, edges[1]))

    def masses(u):
        left = np.maximum(special.betaincinv(b + c, a, u), 1e-300)
        return np.diff(special.betainc(b, c, np.minimum(edges[1][:, None] / left, 1)), axis=0)

    return np.array([integral(masses, knots.clip(lo, hi)) for hi, lo in pairwise(levels)])
