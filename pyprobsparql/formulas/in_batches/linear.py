"""Linear formulas with an exact answer: of Gaussian mixtures, or of one scalar of any family."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.formulas.calculus import Linear
from pyprobsparql.formulas.tree import Draw
from pyprobsparql.numerics.arrays import Floats, quiet, total


class Components(NamedTuple):
    """Mixtures, perhaps degenerate: weights [n, K], means [n, K, m], covariances [n, K, m, m]."""

    weights: Floats
    means: Floats
    covariances: Floats


def component_count(forms: Sequence[Linear]) -> float:
    """How many components the exact result has: infinitely many, unless all terms are mixtures."""
    terms = [term for form in forms for term in form.factors]
    if not all(term.draw and isinstance(term.draw.stack, Mixtures) for term in terms):
        return math.inf
    return math.prod(draw.stack.shape[0] for draw in {term.draw for term in terms})


@quiet
def components(forms: Sequence[Linear], size: int) -> Components:
    """The joint distribution of m forms whose `component_count` is finite."""
    m = len(forms)
    offsets = np.stack([np.broadcast_to(form.offset, size) for form in forms], axis=1)
    result = Components(np.ones((size, 1)), offsets[:, None], np.zeros((size, 1, m, m)))
    factors: dict[Draw, dict[int, Floats]] = {}
    for i, form in enumerate(forms):
        for term, factor in form.factors.items():
            by_axis = factors.setdefault(term.draw, {})
            by_axis.setdefault(term.axis, np.zeros((size, m)))[:, i] = factor
    for draw, by_axis in factors.items():
        stack: Any = (
            draw.stack.marginal(tuple(by_axis)) if draw.stack.dimensions > 1 else draw.stack
        )
        own = _projected(stack, np.stack(list(by_axis.values()), axis=2)[:, None])
        operators = np.multiply, np.add, np.add
        pairs = (
            f(x[:, :, None], y[:, None]) for f, x, y in zip(operators, result, own, strict=True)
        )
        result = Components(*(each.reshape(size, -1, *each.shape[3:]) for each in pairs))
    return result


def _projected(stack: Mixtures, matrix: Floats) -> Components:
    """Of AX, for A [n, 1, m, d]. By way of a root, no variance can come out negative."""
    if stack.diagonal:
        roots = matrix * np.sqrt(stack.variances)[:, :, None]
    else:
        roots = total(matrix[..., None] * stack.cholesky[:, :, None], axis=3)
    covariances = total(roots[:, :, :, None] * roots[:, :, None])
    return Components(stack.weights, total(matrix * stack.means[:, :, None]), covariances)
