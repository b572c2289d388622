"""Random inputs, each as the code that makes ours and as SciPy's distributions."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

NODES = np.linspace(-8.5, 8.5, 2001)
"""Normal scores. The trapezoid rule on them is as good far out in a tail as in the middle."""


def short(x):
    """Four digits, so that a case is easy to read."""
    return float(f"{x:.4g}")


def spread(rng, lo, hi):
    """A number whose logarithm is uniform."""
    return short(math.exp(rng.uniform(math.log(lo), math.log(hi))))


def pick(rng, options):
    return options[rng.integers(len(options))]


@dataclass(frozen=True)
class Between:
    """One of SciPy's distributions, given that it lies from lo to hi."""

    whole: object
    lo: float
    hi: float

    def _mass(self, a, b):
        whole = self.whole
        if whole.cdf(self.lo) >= 0.5:
            return whole.sf(a) - whole.sf(b)
        upper = whole.cdf(a) > 0.5
        return np.where(upper, whole.sf(a) - whole.sf(b), whole.cdf(b) - whole.cdf(a))

    @property
    def mass(self):
        return float(self._mass(self.lo, self.hi))

    def support(self):
        return np.clip(self.whole.support(), self.lo, self.hi)

    def cdf(self, x):
        return self._mass(self.lo, np.clip(x, self.lo, self.hi)) / self.mass

    def sf(self, x):
        return self._mass(np.clip(x, self.lo, self.hi), self.hi) / self.mass

    def ppf(self, p):
        return self._quantile(p, 1 - p)

    def isf(self, q):
        return self._quantile(1 - q, q)

    def _quantile(self, p, q):
        below = self.whole.cdf(self.lo) + p * self.mass
        above = self.whole.sf(self.hi) + q * self.mass
        return np.where(below < above, self.whole.ppf(below), self.whole.isf(above))


@dataclass(frozen=True)
class Law:
    """`parts` pairs weights with distributions. One that is no input of ours has no `code`."""

    parts: tuple
    code: str = ""

    def cdf(self, x):
        return sum(weight * part.cdf(x) for weight, part in self.parts)

    def sf(self, x):
        return sum(weight * part.sf(x) for weight, part in self.parts)

    def within(self, lo, hi):
        """The mass from lo to hi, and that outside."""
        below, above = self.cdf(lo), self.sf(hi)
        inside = np.where(below > 0.5, self.sf(lo) - above, self.cdf(hi) - below)
        return inside, below + above

    @property
    def support(self):
        ends = np.array([part.support() for _, part in self.parts])
        return float(ends.min()), float(ends.max())

    def nodes(self, scores=NODES):
        """Points and weights, for means. Every other one makes a coarser rule."""
        tail, density = special.ndtr(-abs(scores)), stats.norm.pdf(scores)
        points = [np.where(scores < 0, part.ppf(tail), part.isf(tail)) for _, part in self.parts]
        weights = [weight * density / density.sum() for weight, _ in self.parts]
        return np.concatenate(points), np.concatenate(weights)

    def draw(self, u):
        """A draw for each uniform number."""
        x, start = np.zeros_like(u), 0.0
        for weight, part in self.parts:
            chosen = u >= start
            x[chosen & (u < start + weight)] = part.ppf(
                (u[chosen & (u < start + weight)] - start) / weight
            )
            start += weight
        return x

    def typical(self, rng):
        return short(self.draw(rng.uniform(0.1, 0.9, 1))[0])


def law(part, code=""):
    return Law(((1.0, part),), code)


def normal(mean, sd):
    return law(stats.norm(mean, sd), f"GMM.normal({mean}, {sd})")


def mixture(weights, means, sds):
    parts = tuple((w, stats.norm(m, s)) for w, m, s in zip(weights, means, sds, strict=True))
    return Law(parts, f"GMM({weights}, {means}, {[sd * sd for sd in sds]})")


def histogram(edges, weights):
    bins = map(stats.uniform, edges, np.diff(edges))
    parts = tuple(part for part in zip(weights, bins, strict=True) if part[0])
    return Law(parts, f"Histogram({edges}, {weights})")


def uniform(lo, hi):
    return histogram([lo, hi], [1.0])


def triangular(lo, mode, hi):
    part = stats.triang((mode - lo) / (hi - lo), lo, hi - lo)
    return law(part, f"Triangular({lo}, {mode}, {hi})")


def arcsine(lo, hi):
    return law(stats.arcsine(lo, hi - lo), f"Arcsine({lo}, {hi})")


def student(location, scale, dof):
    return law(stats.t(dof, location, scale), f"StudentT({location}, {scale}, {dof})")


def lognormal(mu, sigma):
    return law(stats.lognorm(sigma, scale=math.exp(mu)), f"LogNormal({mu}, {sigma})")


def gamma(shape, scale):
    return law(stats.gamma(shape, scale=scale), f"Gamma({shape}, {scale})")


def weibull(shape, scale):
    return law(stats.weibull_min(shape, scale=scale), f"Weibull({shape}, {scale})")


def gumbel(location, scale):
    return law(stats.gumbel_r(location, scale), f"Gumbel({location}, {scale})")


def beta(a, b):
    return law(stats.beta(a, b), f"Beta({a}, {b})")


def split_normal(mode, below, above):
    left = Between(stats.norm(mode, below), -math.inf, mode)
    right = Between(stats.norm(mode, above), mode, math.inf)
    parts = (below / (below + above), left), (above / (below + above), right)
    return Law(parts, f"SplitNormal({mode}, {below}, {above})")


def any_law(rng):
    """Of any family, with a width near 1, and near 0."""
    at, width, other = short(rng.uniform(-2, 3)), spread(rng, 0.4, 2), spread(rng, 0.4, 2)
    lo, hi, far = (short(at + step) for step in (-width, other, 2 * (width + other)))
    makers = [
        lambda: normal(at, width),
        lambda: normal(at, width),
        lambda: mixture([0.75, 0.25], [at, far], [width, other]),
        lambda: uniform(lo, hi),
        lambda: histogram([lo, at, hi, far], pick(rng, [[0.25, 0.5, 0.25], [0.75, 0.0, 0.25]])),
        lambda: triangular(lo, at, hi),
        lambda: arcsine(lo, hi),
        lambda: student(at, width, spread(rng, 5, 30)),
        lambda: gumbel(at, width),
        lambda: split_normal(at, width, other),
        *[lambda: positive_law(rng)] * 4,
    ]
    return pick(rng, makers)()


def positive_law(rng):
    makers = [
        lambda: lognormal(short(rng.uniform(-1, 1)), spread(rng, 0.2, 0.8)),
        lambda: gamma(spread(rng, 0.7, 8), spread(rng, 0.3, 1)),
        lambda: weibull(spread(rng, 0.8, 5), spread(rng, 1, 3)),
        lambda: beta(spread(rng, 0.8, 5), spread(rng, 0.8, 5)),
    ]
    return pick(rng, makers)()


def heavy_law(rng):
    makers = [
        lambda: student(short(rng.normal()), spread(rng, 0.5, 2), pick(rng, [1, 1.5, 2, 3, 4])),
        lambda: lognormal(short(rng.normal()), spread(rng, 1, 3)),
        lambda: weibull(spread(rng, 0.3, 0.7), spread(rng, 0.5, 2)),
        lambda: gamma(spread(rng, 0.15, 0.6), spread(rng, 1, 5)),
    ]
    return pick(rng, makers)()
