"""First-order Sobol indices in one row: the variance of E(f | x), over that of f."""

import numpy as np

from pyprobsparql.formulas import sobol
from pyprobsparql.formulas.by_row import regions
from pyprobsparql.formulas.by_row.samplers import SHAPE, widened
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node
from pyprobsparql.numerics.arrays import Floats
from pyprobsparql.numerics.scores import sides


def first_order(f: Node, sources: list[Node], wanted: float) -> tuple[Floats, float]:
    """Each source's index, and their greatest error, which is NaN if f does not vary.

    The points are binned by each source. A replicate's means in the bins are multiplied by those
    of the others, so that their noise adds no bias.
    """
    program = Program([f, *sources])
    if not f.is_random:
        return np.zeros(len(sources)), np.nan
    sampler = widened(list(program.inputs))
    levels = sides(np.linspace(-5, 5, 399 if len(sources) <= 16 else 99))[0]
    bins, origin, cuts = len(levels) + 1, None, []
    sums, squares = np.zeros((2, len(sources), SHAPE[0], bins)), np.zeros((3, SHAPE[0]))
    for chunks in regions.doublings(sampler, len(program) + 50 * len(sources)):
        for chunk in chunks:
            values, weights = sampler.draw(chunk)
            y, *each, weights = np.broadcast_arrays(*program.values(values), weights)
            weights = np.where(np.isfinite(y), weights, 0.0)
            if origin is None:
                origin, unit = np.nanmedian(y), np.nanmax(abs(y - np.nanmedian(y))) or 1.0
                cuts = [_quantiles(x.ravel(), weights.ravel(), levels) for x in each]
            y = np.where(weights > 0, (y - origin) / unit, 0.0)
            squares += [(weights * y**power).sum(axis=1) for power in (0, 1, 2)]
            for i, x in enumerate(each):
                places = (cuts[i].searchsorted(x) + bins * np.arange(SHAPE[0])[:, None]).ravel()
                for power, terms in enumerate([weights, weights * y]):
                    sums[power, i] += np.bincount(places, terms.ravel(), bins * SHAPE[0]).reshape(
                        -1, bins
                    )
        mass, mean = squares[0].mean(), squares[1].sum() / squares[0].sum()
        variances = (squares[2] - 2 * mean * squares[1] + mean * mean * squares[0]) / mass
        centred = sums[1] - mean * sums[0]
        others = [each.sum(axis=1, keepdims=True) - each for each in (centred, sums[0])]
        explained = (centred * np.nan_to_num(others[0] / others[1])).sum(axis=2) / mass
        found = explained.mean(axis=1) / variances.mean()
        # A replicate counts twice in the product: once on its own, and once among the others.
        strays = 2 * explained - found[:, None] * variances
        errors = (
            np.append(sobol.error_of(strays.T), sobol.error_of(variances) / 4) / variances.mean()
        )
        if chunks.stop > 1 and not errors.max() > 0.7 * wanted:
            break
    return found.clip(0, 1), float(errors.max() / 0.7)


def _quantiles(x: Floats, weights: Floats, levels: Floats) -> Floats:
    order = x.argsort()
    below = weights[order].cumsum()
    return np.asarray(x[order[below.searchsorted(levels * below[-1]).clip(0, len(x) - 1)]])
