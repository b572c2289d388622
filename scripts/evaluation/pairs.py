"""The paper's workloads of mixture pairs: Easy, Medium, Hard and Mixed.

A pair's difficulty is the margin between its JSD and eps. The paper gives the margins but not the
generator, so this one is a guess: a random mixture, and a perturbed copy of it. Half of each
workload is compatible. Labels come from a dense trapezoid rule that shares no code with the
product.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

EPS = 0.3
PAIRS = 2400
MARGINS = {"easy": (0.15, np.inf), "medium": (0.05, 0.15), "hard": (0.0, 0.05)}
WORKLOADS = (*MARGINS, "mixed")


class Pairs(NamedTuple):
    """`left` and `right` are [n, 3, K]: weights, means and variances. `jsd` is [n]."""

    left: Floats
    right: Floats
    jsd: Floats

    @property
    def compatible(self) -> NDArray[np.bool_]:
        return self.jsd <= EPS


@cache
def workload(name: str, count: int = PAIRS, components: int = 5, seed: int = 0) -> Pairs:
    """One of `WORKLOADS`, the same on every run. Mixed is a third of each of the others."""
    rng = np.random.default_rng([seed, components, WORKLOADS.index(name)])
    kinds = [(m, side) for m in MARGINS if name in (m, "mixed") for side in (-1, 1)]
    sizes = np.diff(np.arange(len(kinds) + 1) * count // len(kinds))
    parts = [
        _draw(rng, size, components, MARGINS[margin], side)
        for size, (margin, side) in zip(sizes, kinds, strict=True)
    ]
    order = rng.permutation(count)
    return Pairs(*(np.concatenate(field)[order] for field in zip(*parts, strict=True)))


def f1(decided: NDArray[np.bool_], compatible: NDArray[np.bool_]) -> float:
    """In percent, with compatible as the positive class."""
    return float(200 * np.sum(decided & compatible) / (decided.sum() + compatible.sum()))


def reference_jsd(left: Floats, right: Floats, points: int = 1024) -> Floats:
    """The trapezoid rule, which on these smooth densities is good to 1e-12 at the default."""
    values = np.empty(len(left))
    for start in range(0, len(left), 64):
        rows = slice(start, start + 64)
        _, means, variances = np.concatenate([left[rows], right[rows]], axis=2).swapaxes(0, 1)
        reach = 8 * np.sqrt(variances)
        x = np.linspace((means - reach).min(axis=1), (means + reach).max(axis=1), points, axis=1)
        p, q = _density(left[rows], x), _density(right[rows], x)
        middle = (p + q) / 2
        values[rows] = np.trapezoid(p * np.log(p / middle) + q * np.log(q / middle), x) / 2
    return values


def _density(mixtures: Floats, x: Floats) -> Floats:
    weights, means, variances = mixtures.swapaxes(0, 1)[..., None]
    bells = np.exp(np.maximum(-0.5 * (x[:, None] - means) ** 2 / variances, -600))
    return np.sum(weights / np.sqrt(2 * np.pi * variances) * bells, axis=1)


def _draw(
    rng: np.random.Generator, count: int, components: int, margin: tuple[float, float], side: int
) -> Pairs:
    """Perturb random mixtures by random amounts, and keep the pairs that land in the margin."""

    def lands(jsd: Floats) -> NDArray[np.bool_]:
        return (margin[0] <= side * (jsd - EPS)) & (side * (jsd - EPS) < margin[1])

    found = [Pairs(*np.empty((2, 0, 3, components)), np.empty(0))]
    while sum(len(pairs.jsd) for pairs in found) < count:
        shape = (512, components)
        strength = rng.random((512, 1))
        weights = rng.dirichlet(np.full(components, 2.0), 512)
        means, variances = rng.uniform(0, 10, shape), rng.uniform(0.1, 1, shape)
        moved = weights * np.exp(strength * rng.normal(size=shape))
        left = np.stack([weights, means, variances], axis=1)
        right = np.stack(
            [
                moved / moved.sum(axis=1, keepdims=True),
                means + strength * (rng.normal(0, 5, (512, 1)) + rng.normal(0, 2, shape)),
                variances * np.exp(strength * rng.uniform(-0.7, 0.7, shape)),
            ],
            axis=1,
        )
        near = lands(reference_jsd(left, right, 128))  # A coarse pass spares most of the work.
        jsd = reference_jsd(left[near], right[near])
        found.append(Pairs(*(field[lands(jsd)] for field in (left[near], right[near], jsd))))
    return Pairs(*(np.concatenate(field)[:count] for field in zip(*found, strict=True)))
