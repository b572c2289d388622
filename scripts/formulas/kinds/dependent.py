"""Correlated coordinates, and conditions that tie inputs together."""

import math

import numpy as np
from scipy import special, stats

from scripts.formulas import laws
from scripts.formulas.cases import Quantity, listed, named, outside
from scripts.formulas.kinds.few import TAILS, at_most, pair
from scripts.formulas.kinds.regions import STANDARD, frame
from scripts.formulas.laws import Between, Law, any_law, pick, short, spread
from scripts.formulas.oracles import Integral, Truth, exactly
from scripts.formulas.trials import Kind


@Kind
def coordinates(rng):
    """Of a mixture in two dimensions. Given the first, the second is normal in each component."""
    text = pick(rng, list(TAILS)[:5])
    weights, means, covariances, truths = pick(rng, [[1.0], [0.75, 0.25]]), [], [], []
    for _ in weights:
        (m, n), (s, u) = (
            np.round(rng.normal(1, 2, 2), 2).tolist(),
            rng.choice([0.5, 1, 2], 2).tolist(),
        )
        r = pick(rng, [-0.999, -0.9, -0.5, 0.25, 0.75, 0.99])
        means.append([m, n])
        covariances.append([[s * s, r * s * u], [r * s * u, u * u]])
        points, shares = laws.normal(m, s).nodes()
        y = laws.law(stats.norm(n + r * u / s * (points - m), u * math.sqrt(1 - r * r)))
        truths.append(Integral((points, shares), lambda x, t, y=y: TAILS[text](x, y, t)))
    inputs = {"v": f"GMM({weights}, {means}, {covariances})"}
    return Quantity(inputs, text.format(x="v[0]", y="v[1]"), Mixed(weights, truths))


class Mixed(Truth):
    def __init__(self, weights, truths):
        self._parts = list(zip(weights, truths, strict=True))

    def _tails(self, t):
        found = [(weight, truth.tails(t)) for weight, truth in self._parts]
        return found[0][1]._make(sum(weight * np.array(tails) for weight, tails in found))


@Kind
def rotated(rng):
    """A formula of two normals, each of which may be a sum over all of the inputs."""
    inputs, axes = frame(rng, 2)
    text, (m, n) = pick(rng, list(TAILS)[:-1]), np.round(rng.uniform(0, 3, 2), 2).tolist()
    plain = pair(text, laws.normal(m, 1), laws.normal(n, 1))
    text = text.format(x=f"({axes[0]} + {m})", y=f"({axes[1]} + {n})")
    return Quantity(inputs, text, plain.truth, plain.voids)


@Kind
def shares(rng):
    alphas = [spread(rng, 0.5, 20) for _ in range(rng.integers(3, 7))]
    a, b, *rest = alphas
    options = [
        ("v[0] + v[1]", stats.beta(a + b, sum(rest))),
        ("v[0] / (v[0] + v[1])", stats.beta(a, b)),
    ]
    text, whole = pick(rng, options)
    return Quantity({"v": f"Dirichlet({alphas})"}, text, exactly(whole), outside(0, 1))


def _window(rng):
    """A range of normal scores that is rare, or thin, or neither."""
    lo = short(rng.uniform(-1, 6))
    return lo, pick(rng, [math.inf, lo + spread(rng, 1e-5, 1)])


def _inside(text, lo, hi):
    return f"({text} > {lo})" + (f" & ({text} < {hi})" if hi < math.inf else "")


@Kind
def given_a_sum(rng):
    """One of n normals is their mean plus a normal that is independent of it."""
    n, (lo, hi) = pick(rng, [2, 3, 10]), _window(rng)
    total, rest = laws.law(Between(stats.norm(), lo, hi)), laws.normal(0, math.sqrt(1 - 1 / n))
    truth = Integral(total.nodes(), lambda at, t: at_most(rest, t - at / n**0.5))
    given = _inside(f"np.sum(v) / {n}**0.5", lo, hi)
    return Quantity(listed([STANDARD] * n), "v[0]", truth, given=given)


@Kind
def given_an_input(rng):
    x, y = pick(rng, [laws.positive_law(rng), laws.normal(1, 1), laws.gumbel(0, 1)]), any_law(rng)
    whole = x.parts[0][1]
    lo = short(whole.isf(spread(rng, 1e-9, 0.9)) * 0.999)
    case = pair(pick(rng, list(TAILS)[:5]), Law(((1, Between(whole, lo, math.inf)),), x.code), y)
    case.given = f"x > {lo}"
    return case


@Kind
def given_a_radius(rng):
    """The direction of a normal vector is independent of its length."""
    n, (lo, hi) = pick(rng, [2, 3, 5]), _window(rng)
    lo, hi = (float(stats.chi(n).isf(special.ndtr(-score))) for score in (lo, hi))
    radius, cosine = Between(stats.chi(n), lo, hi), stats.beta((n - 1) / 2, (n - 1) / 2, -1, 2)
    inputs, given = listed([STANDARD] * n), _inside("np.linalg.norm(v)", lo, hi)
    if rng.random() < 0.3:
        return Quantity(inputs, "np.linalg.norm(v)", exactly(radius), outside(lo, hi), given=given)
    truth = Integral(laws.law(radius).nodes(), lambda r, t: (cosine.cdf(t / r), cosine.cdf(-t / r)))
    return Quantity(inputs, "v[0]", truth, outside(-hi, hi), given=given)


@Kind
def given_a_total(rng):
    """The share of one gamma in a sum is independent of the sum."""
    a, b = spread(rng, 1, 8), spread(rng, 1, 8)
    lo, hi = (float(stats.gamma(a + b).isf(special.ndtr(-score))) for score in _window(rng))
    total = laws.law(Between(stats.gamma(a + b), lo, hi))
    truth = Integral(total.nodes(), lambda at, t: at_most(stats.beta(a, b), t / at))
    inputs = named(x=laws.gamma(a, 1), y=laws.gamma(b, 1))
    return Quantity(inputs, "x", truth, outside(0, hi), given=_inside("x + y", lo, hi))
