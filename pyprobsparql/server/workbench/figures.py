"""The numbers behind each picture of a distribution."""

from functools import partial
from typing import Any

import numpy as np

from pyprobsparql.distributions.curves import curve, density_grid
from pyprobsparql.distributions.distribution import Distribution, stack_of
from pyprobsparql.distributions.families import GMM, Dirichlet
from pyprobsparql.families.literals import parse
from pyprobsparql.families.registry import datatypes
from pyprobsparql.numerics.arrays import Indices
from pyprobsparql.operators.values import std
from pyprobsparql.stacks.column import attempt
from pyprobsparql.stacks.stack import Stack

Json = dict[str, Any]

_SKETCHED_AXES = 3
_CELLS = 160
_TAIL = 1e-4
_ZOOM_BELOW = 0.4


def sketch(distribution: Distribution) -> Json:
    """What a cell of the table shows: the summary, and rough densities of the first axes."""
    axes = range(min(distribution.dimensions, _SKETCHED_AXES))
    curves = (curve(stack_of(distribution), axis, 48 // len(axes) + 16) for axis in axes)
    return {
        "summary": str(distribution),
        "family": _family(distribution),
        "dimensions": distribution.dimensions,
        "shares": isinstance(distribution, Dirichlet),
        "curves": [{"x": each.x, "density": each.density} for each in curves],
    }


def moments(literals: list[Json]) -> list[Json]:
    """Each literal's `mean` and `sd` by dimension, if it has them, computed in bulk."""
    found: list[Json] = [{} for _ in literals]
    for datatype in datatypes():
        places = [i for i, literal in enumerate(literals) if literal["datatype"] == datatype]
        for rows, stack in parse(datatype, [literals[i]["value"] for i in places]).parts:
            done, _ = attempt(partial(_moments, stack), np.arange(len(rows)))
            if done:
                for row, entry in zip(rows[done[0]], done[1], strict=True):
                    found[places[row]] = entry
    return found


def profile(distribution: Distribution, axis: int) -> Json:
    """One axis in full: its density and CDF, its summary, and its 5%, 50% and 95% quantiles."""
    marginal = distribution.marginal(axis)
    figure = curve(stack_of(marginal), points=320)._asdict()
    return figure | {"summary": str(marginal), "quantiles": marginal.quantile([0.05, 0.5, 0.95])}


def tails(distribution: Distribution, axis: int, threshold: float) -> Json:
    """The probability on either side of a threshold, each with all its digits."""
    marginal = distribution.marginal(axis)
    return {"below": marginal.cdf(threshold), "above": marginal.sf(threshold)}


def divergence(a: Distribution, b: Distribution) -> Json:
    """Over all dimensions."""
    return {"jsd": a.jsd(b)}


def surface(distribution: Distribution, axes: tuple[int, int]) -> Json:
    """Two axes' joint density: over a triangle for shares, and otherwise over a grid."""
    if isinstance(distribution, Dirichlet) and distribution.dimensions > 2:
        return _triangle(distribution.marginal(axes))
    grid = density_grid(stack_of(distribution), axes, _CELLS)._asdict()
    return grid | {"mean": distribution.mean()[list(axes)]}


def _moments(stack: Stack, rows: Indices) -> list[Json]:
    some = stack.take(rows)
    pairs = zip(some.mean().tolist(), std(some).tolist(), strict=True)
    return [{"mean": mean, "sd": sd} for mean, sd in pairs]


def _family(distribution: Distribution) -> str:
    kind, d = stack_of(distribution).family, distribution.dimensions
    if isinstance(distribution, Dirichlet):
        return f"{kind} of {d:,} shares"
    if isinstance(distribution, GMM):
        k = len(distribution.weights)
        kind = "Gaussian" if k == 1 else f"{kind} of {k:,} Gaussians"
    return kind if d == 1 else f"{kind} in {d:,} dimensions"


def _triangle(shares: Distribution) -> Json:
    """The density of three shares, on a square of pixels around the triangle `share >= floor`.

    `density[i][j]` is for column i and row j from the bottom. The first share is greatest at the
    bottom left, the second at the bottom right, and the third at the top.
    """
    floor = np.array([shares.marginal(axis).quantile(_TAIL) for axis in range(3)])
    if 1 - floor.sum() > _ZOOM_BELOW:
        floor[:] = 0
    centres = (np.arange(_CELLS) + 0.5) / _CELLS
    across, up = np.meshgrid(centres, centres, indexing="ij")
    # A pixel on or past an edge, where the density may be unbounded, takes a point just inside.
    weights = np.stack([1 - across - up / 2, across - up / 2, up], axis=2).clip(0.5 / _CELLS)
    weights /= weights.sum(axis=2, keepdims=True)
    density = shares.pdf(floor + (1 - floor.sum()) * weights)
    return {"floor": floor, "density": np.nan_to_num(density), "mean": shares.mean()}
