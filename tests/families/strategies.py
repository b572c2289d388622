"""Hypothesis strategies for distributions, from ordinary to badly scaled."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from pyprobsparql import GMM, Beta, Dirichlet, Histogram

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
generators = st.integers(0, 2**32).map(np.random.default_rng)


def mixture(rng, k=3, d=1, full=False, unit=1.0, offset=0.0):
    deviations = 10 ** rng.uniform(-1, 0.3, (k, d)) * unit
    covariances = deviations**2
    if full:
        factors = (np.eye(d) + 0.4 * rng.normal(size=(k, d, d))) * deviations[..., None]
        covariances = factors @ factors.mT + 0.05 * covariances[..., None] * np.eye(d)
    return GMM(rng.dirichlet(np.ones(k)), (offset + rng.normal(size=(k, d))) * unit, covariances)


def histogram(rng, bins=(5,), unit=1.0, offset=0.0):
    edges = [(offset + rng.uniform(0.05, 1, n + 1).cumsum() - 1) * unit for n in bins]
    weights = rng.random(bins) * (rng.random(bins) > 0.25)
    weights.flat[rng.integers(weights.size)] += 0.1
    return Histogram(edges, weights / weights.sum())


def beta(rng):
    return Beta(*10 ** rng.uniform(-0.3, 2, 2))


def dirichlet(rng, k=3):
    return Dirichlet(10 ** rng.uniform(-0.2, 1.3, k))


_sizes = st.integers(1, 20)
_scales = {"unit": st.sampled_from([1.0, 1e-9, 1e7]), "offset": st.sampled_from([0.0, 1000.0])}

scalar_mixtures = st.builds(mixture, generators, _sizes, **_scales)
scalars = st.one_of(
    scalar_mixtures,
    st.builds(histogram, generators, st.tuples(_sizes), **_scales),
    st.builds(beta, generators),
)
distributions = st.one_of(
    scalars,
    st.builds(mixture, generators, _sizes, st.integers(2, 4), st.booleans(), **_scales),
    st.builds(
        histogram, generators, st.lists(st.integers(1, 4), min_size=2, max_size=3), **_scales
    ),
    st.builds(dirichlet, generators, st.integers(2, 6)),
)
