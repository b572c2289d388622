"""A few families of distributions, and the prob: functions on them by their textbook formulas."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from statistics import NormalDist

from scipy.integrate import quad


@dataclass(frozen=True)
class Mixture:
    components: tuple[tuple[float, float, float], ...]  # weight, mean, deviation

    def pdf(self, x: float) -> float:
        return sum(w * NormalDist(mean, sd).pdf(x) for w, mean, sd in self.components)

    def cdf(self, x: float) -> float:
        return sum(w * NormalDist(mean, sd).cdf(x) for w, mean, sd in self.components)

    def mean(self) -> float:
        return sum(w * mean for w, mean, _ in self.components)


@dataclass(frozen=True)
class Histogram:
    edges: tuple[float, ...]
    masses: tuple[float, ...]

    def cdf(self, x: float) -> float:
        shares = (min(max((x - lo) / (hi - lo), 0), 1) for lo, hi in pairwise(self.edges))
        return sum(mass * share for mass, share in zip(self.masses, shares, strict=True))

    def mean(self) -> float:
        centres = ((lo + hi) / 2 for lo, hi in pairwise(self.edges))
        return sum(mass * centre for mass, centre in zip(self.masses, centres, strict=True))


@dataclass(frozen=True)
class Arch:
    """Beta(2, 2)."""

    def pdf(self, x: float) -> float:
        return max(6 * x * (1 - x), 0)

    def cdf(self, x: float) -> float:
        x = min(max(x, 0), 1)
        return x * x * (3 - 2 * x)

    def mean(self) -> float:
        return 0.5


@dataclass(frozen=True)
class Plane:
    """The one distribution in two dimensions, which no scalar and no other family can meet."""


Line = Mixture | Histogram | Arch
Law = Line | Plane


@cache
def jsd(a: Line, b: Line) -> float:
    edges = sorted({x for law in (a, b) if isinstance(law, Histogram) for x in law.edges})
    if edges:
        return sum(map(_divergence, _cells(a, edges), _cells(b, edges)))
    # The pieces end at the kinks of Arch, and are narrower than any component.
    pieces = pairwise(x / 2 for x in range(-24, 25))
    return sum(quad(lambda x: _divergence(a.pdf(x), b.pdf(x)), *piece)[0] for piece in pieces)


def _cells(law: Line, edges: list[float]) -> list[float]:
    """The mass in each bin, and then all that lies outside."""
    inside = [law.cdf(hi) - law.cdf(lo) for lo, hi in pairwise(edges)]
    return [*inside, 1 - sum(inside)]


def _divergence(p: float, q: float) -> float:
    return sum(x * math.log(2 * x / (p + q)) for x in (p, q) if x > 1e-15) / 2
