"""Random operands: outliers, spikes, huge and tiny scales, and strong correlation."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pyprobsparql import GMM, Beta, Dirichlet, Distribution, Histogram


class Place(NamedTuple):
    """Where operands lie and how wide they are, so that several can meet."""

    centre: float = 0.0
    unit: float = 1.0


def magnitude(rng: Generator, least: float, most: float, size=None):
    """Uniform in the logarithm."""
    return np.exp(rng.uniform(np.log(least), np.log(most), size))


def place(rng: Generator) -> Place:
    unit = magnitude(rng, 1e-30, 1e30) if rng.random() < 0.5 else 1.0
    offset = rng.choice([-1, 1]) * magnitude(rng, 1, 1e9) if rng.random() < 0.3 else 0.0
    return Place(offset * unit, unit)


def weights(rng: Generator, k: int):
    """Some are as rare as 1e-8."""
    raw = np.where(rng.random(k) < 0.25, magnitude(rng, 1e-8, 1e-2, k), rng.uniform(0.1, 1, k))
    return raw / raw.sum()


def mixture(rng: Generator, at: Place) -> GMM:
    """In one dimension."""
    k = rng.integers(1, 6)
    means = rng.normal(0, 2, k) * np.where(rng.random(k) < 0.2, magnitude(rng, 10, 1e6, k), 1)
    widths = np.where(rng.random(k) < 0.3, magnitude(rng, 1e-4, 100, k), rng.uniform(0.3, 2, k))
    return GMM(weights(rng, k), at.centre + at.unit * means, (at.unit * widths) ** 2)


def histogram(rng: Generator, at: Place) -> Histogram:
    """In one dimension, with empty bins, slivers and a far edge."""
    k = rng.integers(1, 9)
    widths = np.where(rng.random(k) < 0.3, magnitude(rng, 1e-4, 1e4, k), rng.uniform(0.3, 2, k))
    edges = np.append(0, widths.cumsum())
    masses = weights(rng, k)
    masses[(rng.random(k) < 0.2) & (masses < masses.max())] = 0
    edges += rng.normal() - rng.choice(edges)
    return Histogram(at.centre + at.unit * edges, masses / masses.sum())


def beta(rng: Generator) -> Beta:
    return Beta(*magnitude(rng, 0.1, 1e3, 2))


def dirichlet(rng: Generator, k: int) -> Dirichlet:
    return Dirichlet(magnitude(rng, 0.3, 300, k))


def scalars(rng: Generator, n: int) -> list[Distribution]:
    """n of any families, in one place."""
    kinds = rng.choice([mixture, histogram, beta], n, p=[0.5, 0.3, 0.2]).tolist()
    at = Place(0.5, 0.2) if beta in kinds else place(rng)
    return [beta(rng) if kind is beta else kind(rng, at) for kind in kinds]


def loadings(rng: Generator, d: int):
    """Of d standard Gaussians on one common factor: their products are the correlations."""
    slack = magnitude(rng, 1e-6, 0.9) * magnitude(rng, 0.1, 1, d)
    return rng.choice([-1, 1], d) * np.sqrt(1 - slack)
