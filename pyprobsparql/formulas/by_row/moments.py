"""The mean and the covariance of several formulas in one row."""

from typing import NamedTuple

import numpy as np

from pyprobsparql.formulas import sobol
from pyprobsparql.formulas.by_row import regions
from pyprobsparql.formulas.by_row.samplers import SHAPE, Plain, widened
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node
from pyprobsparql.numerics.arrays import Floats


class Moments(NamedTuple):
    mean: Floats
    covariance: Floats
    error: float
    """In units of the deviations."""


def moments(results: list[Node], given: Node, wanted: float) -> Moments | None:
    """Within the wanted error, if the budget allows. None if what is given never holds."""
    program, m = Program([*results, given]), len(results)
    sampler = regions.sampler_for(given, list(program.inputs))
    if sampler is None:
        return None
    sampler = widened(sampler.inputs) if isinstance(sampler, Plain) else sampler
    sums, centre, found = np.zeros((SHAPE[0], m + 1, m + 1)), None, None
    for chunks in regions.doublings(sampler, len(program) + m * m):
        for chunk in chunks:
            values, weights = sampler.draw(chunk)
            *each, holds = (np.broadcast_to(each, SHAPE) for each in program.values(values))
            y = np.array(each)
            if (valid := holds & np.isfinite(y).all(axis=0)).any():
                centre = np.median(y[:, valid], axis=1) if centre is None else centre
                terms = np.where(valid, [np.ones(SHAPE), *(y - centre[:, None, None])], 0.0)
                sums += np.einsum("irp,jrp->rij", terms * weights, terms)
        if centre is not None:
            mean, covariance = _of_sums(sums.sum(axis=0))
            means, covariances = _of_sums(sums)
            scale = np.sqrt(covariance.diagonal())
            strays = np.c_[
                means / scale, (covariances / np.outer(scale, 2 * scale)).reshape(SHAPE[0], -1)
            ]
            found = Moments(centre + mean, covariance, sobol.error_of(strays).max())
            if found.error <= wanted or not scale.all():
                break
    return found


def _of_sums(sums: Floats) -> tuple[Floats, Floats]:
    """From the sums [..., m + 1, m + 1] of the products of 1 and the m values."""
    shares = sums / sums[..., :1, :1]
    return shares[..., 0, 1:], shares[..., 1:, 1:] - shares[..., 1:, :1] * shares[..., :1, 1:]
