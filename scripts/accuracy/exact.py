"""Scalar distributions from their definitions, in mpmath, with the literals that denote them."""

import json
from itertools import pairwise

import mpmath
from mpmath import mpf

from pyprobsparql import GMM, Histogram

exact = mpmath.workdps(50)


def literal(datatype, **fields):
    return f"'{json.dumps(fields)}'^^uq:{datatype}Literal"


class Mixture:
    def __init__(self, weights, means, variances):
        self.literal = literal(
            "gmm", K=len(weights), d=1, weights=weights, means=means, covariances=variances
        )
        with exact:
            whole = mpmath.fsum(weights)
            self.parts = [
                (w / whole, mpf(m), mpmath.sqrt(v))
                for w, m, v in zip(weights, means, variances, strict=True)
                if w
            ]

    def pdf(self, x):
        return sum(w * mpmath.npdf(x, m, s) for w, m, s in self.parts)

    def cdf(self, x):
        return sum(w * mpmath.ncdf(x, m, s) for w, m, s in self.parts)

    def sf(self, x):
        return sum(w * mpmath.ncdf((m - x) / s) for w, m, s in self.parts)

    def moment(self, centre, power):
        return sum(w * ((m - centre) ** power + (power - 1) * s**2) for w, m, s in self.parts)


class Bins:
    def __init__(self, edges, weights):
        self.literal = literal("histogram", dimensions=1, edges=[edges], weights=weights)
        with exact:
            whole = mpmath.fsum(weights)
            bins = zip(weights, pairwise(edges), strict=True)
            self.parts = [(w / whole, mpf(lo), mpf(hi)) for w, (lo, hi) in bins]

    def pdf(self, x):
        return sum(w / (hi - lo) for w, lo, hi in self.parts if lo <= x < hi)

    def cdf(self, x):
        return sum(w * min(1, max(0, (x - lo) / (hi - lo))) for w, lo, hi in self.parts)

    def sf(self, x):
        return sum(w * min(1, max(0, (hi - x) / (hi - lo))) for w, lo, hi in self.parts)

    def moment(self, centre, power):
        return sum(
            w * (((lo + hi) / 2 - centre) ** power + (power - 1) * (hi - lo) ** 2 / 12)
            for w, lo, hi in self.parts
        )


class Share:
    def __init__(self, alpha, beta):
        self.literal = literal("beta", alpha=alpha, beta=beta)
        self.a, self.b = mpf(alpha), mpf(beta)

    def pdf(self, x):
        if not 0 <= x <= 1:
            return 0
        return x ** (self.a - 1) * (1 - x) ** (self.b - 1) / mpmath.beta(self.a, self.b)

    def cdf(self, x):
        return mpmath.betainc(self.a, self.b, 0, min(1, max(0, x)), regularized=True)

    def sf(self, x):
        with mpmath.workdps(400):
            rest = 1 - x
        return mpmath.betainc(self.b, self.a, 0, min(1, max(0, rest)), regularized=True)

    def moment(self, centre, power):
        whole = self.a + self.b
        variance = self.a * self.b / whole**2 / (whole + 1)
        return (self.a / whole - centre) ** power + (power - 1) * variance


def scalar(d):
    """The oracle of a one-dimensional distribution."""
    if isinstance(d, GMM):
        return Mixture(*(x.ravel().tolist() for x in (d.weights, d.means, d.covariances)))
    if isinstance(d, Histogram):
        return Bins(d.edges[0].tolist(), d.weights.tolist())
    return Share(d.alpha, d.beta)
