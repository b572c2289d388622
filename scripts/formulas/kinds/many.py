"""Formulas of up to fifty inputs, whose distribution is known."""

import numpy as np
from scipy import special, stats

from scripts.formulas import laws
from scripts.formulas.cases import Quantity, listed, named, outside
from scripts.formulas.kinds.few import at_most
from scripts.formulas.laws import Law, any_law, pick, short, spread
from scripts.formulas.oracles import Integral, Truth, exactly
from scripts.formulas.trials import Kind

STANDARD = laws.normal(0, 1)
LARGEST, LEAST = "reduce(np.maximum, {})", "reduce(np.minimum, {})"


def count(rng):
    return pick(rng, [4, 7, 12, 25, 50, 50])


def largest(x, n, t):
    log = n * np.where(x.cdf(t) < 0.5, np.log(x.cdf(t)), np.log1p(-x.sf(t)))
    return np.exp(log), -np.expm1(log)


@Kind
def sums(rng):
    n, k, weight = count(rng), np.arange(51), spread(rng, 1e-6, 0.5)
    shapes, gap = [spread(rng, 0.3, 3) for _ in range(n)], spread(rng, 1, 30)
    binomial = stats.binom.pmf(k, n, weight)
    modes = Law(
        tuple((w, stats.norm(gap * i, n**0.5)) for i, w in enumerate(binomial) if w > 1e-16)
    )
    flat = stats.irwinhall(n)
    options = [
        ([laws.gamma(a, 2) for a in shapes], exactly(stats.gamma(sum(shapes), 0, 2)), outside(0)),
        ([laws.uniform(0, 1)] * n, Truth(lambda t: (flat.cdf(t), flat.cdf(n - t))), outside(0, n)),
        ([laws.student(0, 1, 1)] * n, exactly(stats.t(1, 0, n)), ()),
        ([laws.mixture([1 - weight, weight], [0, gap], [1, 1])] * n, exactly(modes), ()),
    ]
    inputs, truth, voids = pick(rng, options)
    return Quantity(listed(inputs), "np.sum(v)", truth, voids)


@Kind
def products(rng):
    n = count(rng)
    if rng.random() < 0.5:
        sigmas = [spread(rng, 0.01, 0.4) for _ in range(n)]
        inputs = [laws.lognormal(0, sigma) for sigma in sigmas]
        truth = exactly(stats.lognorm(np.linalg.norm(sigmas)))
        return Quantity(listed(inputs), "np.prod(v[::2]) / np.prod(v[1::2])", truth, outside(0))
    a = pick(rng, [2, 10, 100])  # Beta(a, 1) Beta(a + 1, 1) is Beta(a, 2), and so on.
    inputs = [laws.beta(a + i, 1) for i in range(n)]
    return Quantity(listed(inputs), "np.prod(v)", exactly(stats.beta(a, n)), outside(0, 1))


@Kind
def extremes(rng):
    n, x, gauge = count(rng), any_law(rng), laws.normal(0, spread(rng, 0.1, 1))
    if rng.random() < 0.5:
        truth = Truth(lambda t: largest(x, n, t))
        return Quantity(listed([x] * n), LARGEST.format("v"), truth, outside(*x.support))
    truth = Integral(gauge.nodes(), lambda g, t: largest(x, n, t - g))
    return Quantity(listed([x] * n) | named(g=gauge), LARGEST.format("v + g"), truth)


@Kind
def squares(rng):
    n, mean = count(rng), pick(rng, [0, 0.5, 2])
    whole = stats.ncx2(n, n * mean**2) if mean else stats.chi2(n)
    inputs = listed([laws.normal(mean, 1)] * n)
    if rng.random() < 0.5:
        return Quantity(inputs, "np.sum(v**2)", exactly(whole), outside(0))
    truth = Truth(lambda t: at_most(whole, t.clip(0, 1e3) ** 2))
    return Quantity(inputs, "np.linalg.norm(v)", truth, outside(0))


@Kind
def inseparable(rng):
    """Each input stands in several places."""
    n, shape = count(rng), spread(rng, 0.5, 5)
    half, normals, gammas = n // 2, listed([STANDARD] * n), listed([laws.gamma(shape, 1)] * n)
    share = exactly(stats.beta(half * shape, (n - half) * shape))
    studentised = f"np.mean(v) / np.std(v, ddof=1) * {n}**0.5"
    span = f"{LARGEST.format('v')} - {LEAST.format('v')}"
    options = [
        Quantity(normals, f"np.var(v) * {n}", exactly(stats.chi2(n - 1)), outside(0)),
        Quantity(normals, studentised, exactly(stats.t(n - 1))),
        Quantity(gammas, f"np.sum(v[:{half}]) / np.sum(v)", share, outside(0, 1)),
        Quantity(
            listed([laws.uniform(0, 1)] * n), span, exactly(stats.beta(n - 1, 2)), outside(0, 1)
        ),
    ]
    return pick(rng, options)


@Kind
def inner_products(rng):
    """Given one vector, the product is normal with that vector's length as its deviation."""
    n = max(count(rng) // 2, 2)
    truth = Integral(laws.law(stats.chi(n)).nodes(), lambda r, t: at_most(STANDARD, t / r))
    return Quantity(listed([STANDARD] * (2 * n)), f"v[:{n}] @ v[{n}:]", truth)


@Kind
def counts(rng):
    """How many of n parts pass a limit."""
    n, limit = count(rng), short(rng.uniform(0, 3.5))
    truth = exactly(stats.binom(n, special.ndtr(-limit)))
    return Quantity(listed([STANDARD] * n), f"np.sum(v > {limit})", truth, outside(0, n))
