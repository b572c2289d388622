"""Formulas over many rows: the query's text, the NumPy code that samples one, and its true CDF.

None of it shares code with the product.
"""

from collections.abc import Callable, Iterator
from itertools import product
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, roots_hermitenorm, roots_legendre

from scripts.evaluation import graphs
from scripts.evaluation.baselines import Diagonal
from scripts.evaluation.pairs import Floats

DRAWS = 1_000_000
_CHUNK = 25_000  # draws at a time, which stay in the cache


class Gaussians(NamedTuple):
    """A mixture for each row: [n, K], or [K] for one row."""

    weights: Floats
    means: Floats
    sds: Floats

    def terms(self) -> list[str]:
        mixtures = Diagonal(self.weights, self.means[..., None], self.sds[..., None] ** 2)
        return graphs.typed(graphs.literals(mixtures))

    def standard(self, rng: np.random.Generator) -> tuple[Floats, ...]:
        z = rng.standard_normal(_CHUNK)
        return (z, rng.random(_CHUNK)) if len(self.weights) > 1 else (z,)

    def place(self, z: Floats, u: Floats | None = None) -> Floats:
        k = 0 if u is None else sum(u > edge for edge in self.weights.cumsum()[:-1])
        return self.sds.take(k) * z + self.means.take(k)

    def cdf(self, x: Floats) -> Floats:
        return ndtr((x[..., None] - self.means) / self.sds) @ self.weights

    def nodes(self) -> tuple[Floats, Floats]:
        z, weights = roots_hermitenorm(24)
        points = self.means[:, None] + self.sds[:, None] * z
        return points.ravel(), np.outer(self.weights, weights / weights.sum()).ravel()


class Uniforms(NamedTuple):
    lo: Floats
    width: Floats

    def terms(self) -> list[str]:
        edges = np.transpose([self.lo, self.lo + self.width]).tolist()
        texts = (f'{{"dimensions": 1, "edges": [{each}], "weights": [1]}}' for each in edges)
        return graphs.typed(texts, "histogram")

    def standard(self, rng: np.random.Generator) -> tuple[Floats, ...]:
        return (rng.random(_CHUNK),)

    def place(self, u: Floats) -> Floats:
        return self.width * u + self.lo


Input = Gaussians | Uniforms


def row_of(inputs: list[Input], row: int) -> list[Input]:
    return [each._make(field[row] for field in each) for each in inputs]


def standard_draws(inputs: list[Input], rng: np.random.Generator) -> Iterator[list]:
    """A million for each of one row's inputs, in chunks."""
    return ([each.standard(rng) for each in inputs] for _ in range(DRAWS // _CHUNK))


class Workload(NamedTuple):
    """The inputs are ?a, ?b and so on. The condition is that the formula is below `limit`."""

    text: str
    limit: float
    inputs: Callable[[np.random.Generator, int], list[Input]]
    compute: Callable[..., Floats]
    cdf: Callable[..., Floats]
    """Of points and one row's inputs."""

    def values(self, inputs: list[Input], draws: Iterator[list]) -> Iterator[Floats]:
        for chunk in draws:
            yield self.compute(*(x.place(*z) for x, z in zip(inputs, chunk, strict=True)))


def _gaussians(
    rng: np.random.Generator, rows: int, mean: float, scatter: float, sd: float, k: int = 1
) -> Gaussians:
    amounts, sds = rng.uniform(1, 3, (rows, k)), sd * rng.uniform(0.7, 1.3, (rows, k))
    weights = amounts / amounts.sum(axis=1, keepdims=True)
    return Gaussians(weights, rng.normal(mean, scatter, (rows, k)), sds)


def _power(k: int) -> Workload:
    def inputs(rng: np.random.Generator, rows: int) -> list[Input]:
        kinds = (1050, 20, 20), (0.7, 0.03, 0.035), (0.85, 0.01, 0.02)
        return [_gaussians(rng, rows, *each, k) for each in kinds]

    def cdf(t: Floats, speed: Gaussians, torque: Gaussians, efficiency: Gaussians) -> Floats:
        (s, s_weights), (e, e_weights) = speed.nodes(), efficiency.nodes()
        return torque.cdf(t[:, None, None] * e[:, None] / s) @ s_weights @ e_weights

    return Workload("?a * ?b / ?c", 800, inputs, lambda a, b, c: a * b / c, cdf)


def _position_cdf(t: Floats, x: Gaussians, y: Gaussians) -> Floats:
    """Over the disc's chords, at x = r sin(angle)."""
    angles, weights = (np.pi / 2 * each for each in roots_legendre(200))
    along, half = t[:, None] / 2 * np.sin(angles), t[:, None] / 2 * np.cos(angles)
    density = np.exp(-(((along - x.means) / x.sds) ** 2) / 2) / (x.sds * np.sqrt(2 * np.pi))
    return (density * (y.cdf(half) - y.cdf(-half)) * half) @ weights


def _stack(rng: np.random.Generator, rows: int) -> list[Input]:
    widths = rng.uniform(0.05, 0.2, (5, rows))
    return [Uniforms(rng.normal(10, 0.02, rows) - width / 2, width) for width in widths]


def _stack_cdf(t: Floats, *parts: Uniforms) -> Floats:
    """By inclusion and exclusion of the box's corners."""
    (lo, widths), n = np.transpose(parts), len(parts)
    corners = np.array(list(product([0, 1], repeat=n)))
    reach = (t[:, None] - lo.sum() - corners @ widths).clip(0)
    return reach**n @ (-1.0) ** corners.sum(axis=1) / (factorial(n) * widths.prod())


def _risk_cdf(t: Floats, part: Gaussians, error: Gaussians) -> Floats:
    """Over the error e. The part is past 1 - t on one side, and is read as within 0.95 + t."""
    z = np.linspace(-8, 8, 8001)
    e, weights = error.means + error.sds * z, np.exp(-z * z / 2)
    outer, inner = 0.95 + t[:, None], (1 - t[:, None]).clip(0)
    above = part.cdf(outer - e) - part.cdf(np.maximum(inner, -outer - e))
    below = part.cdf(np.minimum(-inner, outer - e)) - part.cdf(-outer - e)
    return (above.clip(0) + below.clip(0)) @ weights / weights.sum()


SMOOTH = _power(1)
HARDER = {
    "true position": Workload(
        "2 * math:sqrt(?a * ?a + ?b * ?b)",
        0.1,
        lambda rng, rows: [_gaussians(rng, rows, 0, 0.015, sd) for sd in (0.01, 0.015)],
        lambda a, b: 2 * np.sqrt(a * a + b * b),
        _position_cdf,
    ),
    "stack of five uniforms": Workload(
        "?a + ?b + ?c + ?d + ?e", 49.85, _stack, lambda a, *others: sum(others, a), _stack_cdf
    ),
    "power, K = 3": _power(3),
}
RISK = Workload(
    "prob:greatest(1 - ABS(?a), ABS(?a + ?b) - 0.95)",
    0,
    lambda rng, rows: [_gaussians(rng, rows, 0, 0.2, 0.5), _gaussians(rng, rows, 0, 0.01, 0.12)],
    lambda a, b: np.maximum(1 - abs(a), abs(a + b) - 0.95),
    _risk_cdf,
)
RISK_CONDITION = "ABS(?a) > 1 && ABS(?a + ?b) < 0.95"
"""The consumer's risk of JCGM 106 as one writes it, which is that `RISK` is below its limit."""
