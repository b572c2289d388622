"""Random members of the families with closed forms, each with its textbook formulas in mpmath."""

from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from mpmath import mpf

import pyprobsparql as ps
from scripts.accuracy.operands import magnitude


class Member(NamedTuple):
    """The formulas hold inside the support."""

    d: ps.Distribution
    pdf: Callable
    cdf: Callable
    sf: Callable


def _moved(d, pdf, cdf, sf):
    location, scale = mpf(d.parameters["location"]), mpf(d.parameters.get("scale", 1))
    return Member(
        d,
        lambda x: pdf((x - location) / scale) / scale,
        lambda x: cdf((x - location) / scale),
        lambda x: sf((x - location) / scale),
    )


def triangular(rng, at, size):
    d = ps.Triangular(at, at + size * rng.choice([0, 1, rng.random(), rng.random()]), at + size)
    lo, mode, hi = map(mpf, d.parameters.values())

    def cdf(x):
        if x < mode:
            return (x - lo) ** 2 / (hi - lo) / (mode - lo)
        return 1 - (hi - x) ** 2 / (hi - lo) / (hi - mode)

    def pdf(x):
        return 2 / (hi - lo) * ((x - lo) / (mode - lo) if x < mode else (hi - x) / (hi - mode))

    return Member(d, pdf, cdf, lambda x: 1 - cdf(x))


def arcsine(rng, at, size):
    lo, hi = mpf(at), mpf(at + size)
    return Member(
        ps.Arcsine(at, at + size),
        lambda x: 1 / (mp.pi * mp.sqrt((x - lo) * (hi - x))),
        lambda x: 2 / mp.pi * mp.asin(mp.sqrt((x - lo) / (hi - lo))),
        lambda x: 2 / mp.pi * mp.asin(mp.sqrt((hi - x) / (hi - lo))),
    )


def student(rng, at, size):
    dof = mpf(magnitude(rng, 0.5, rng.choice([10, 1e3])))

    def sf(t):
        tail = mp.betainc(dof / 2, 0.5, 0, dof / (dof + t * t), regularized=True) / 2
        return tail if t > 0 else 1 - tail

    def pdf(t):
        return (1 + t * t / dof) ** (-(dof + 1) / 2) / mp.sqrt(dof) / mp.beta(dof / 2, 0.5)

    return _moved(ps.StudentT(at, size, float(dof)), pdf, lambda t: sf(-t), sf)


def lognormal(rng, at, size):
    mu, sigma = float(np.log(size)), magnitude(rng, 0.01, 2)
    return _moved(
        ps.LogNormal(mu, sigma, at),
        lambda u: mp.npdf(mp.log(u), mu, sigma) / u,
        lambda u: mp.ncdf((mp.log(u) - mu) / sigma),
        lambda u: mp.ncdf((mu - mp.log(u)) / sigma),
    )


def gamma(rng, at, size):
    a = mpf(magnitude(rng, 0.5, rng.choice([10, 1e3])))
    return _moved(
        ps.Gamma(float(a), size, at),
        lambda u: u ** (a - 1) * mp.exp(-u) / mp.gamma(a),
        lambda u: mp.gammainc(a, 0, u, regularized=True),
        lambda u: mp.gammainc(a, u, mp.inf, regularized=True),
    )


def weibull(rng, at, size):
    k = mpf(magnitude(rng, 0.5, 100))
    return _moved(
        ps.Weibull(float(k), size, at),
        lambda u: k * u ** (k - 1) * mp.exp(-(u**k)),
        lambda u: -mp.expm1(-(u**k)),
        lambda u: mp.exp(-(u**k)),
    )


def gumbel(rng, at, size):
    return _moved(
        ps.Gumbel(at, size),
        lambda u: mp.exp(-u - mp.exp(-u)),
        lambda u: mp.exp(-mp.exp(-u)),
        lambda u: -mp.expm1(-mp.exp(-u)),
    )


def split_normal(rng, at, size):
    d = ps.SplitNormal(at, size, size * magnitude(rng, 0.01, 100))
    mode, below, above = map(mpf, d.parameters.values())

    def tail(x):
        side = below if x < mode else above
        return 2 * side / (below + above) * mp.ncdf(-abs(x - mode) / side)

    return Member(
        d,
        lambda x: 2 / (below + above) * mp.npdf((x - mode) / (below if x < mode else above)),
        lambda x: tail(x) if x < mode else 1 - tail(x),
        lambda x: 1 - tail(x) if x < mode else tail(x),
    )


FAMILIES = (triangular, arcsine, student, lognormal, gamma, weibull, gumbel, split_normal)


def member(rng, size=None):
    """Of any family and size, at 0 or some sizes away from it."""
    size = size or magnitude(rng, 1e-9, 1e9)
    at = float(rng.choice([0, size * rng.uniform(-3, 3)]))
    return FAMILIES[rng.integers(len(FAMILIES))](rng, at, size)
