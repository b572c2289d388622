"""The probability of any condition in one row, from the points that meet it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pyprobsparql.formulas import sobol
from pyprobsparql.formulas.by_row import algebra, gathering, regions, tables
from pyprobsparql.formulas.by_row.samplers import SHAPE, Sampler
from pyprobsparql.formulas.chances import LEAST, RELATIVE_ERROR, Chance, allowed
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, apply, constant, draws_of
from pyprobsparql.numerics.arrays import Floats, quiet

_FEW_DRAWS = 4  # which are sampled as they are
_RARE = 0.004
_UNSEEN = 4  # how many points' worth of mass may hide between the points


class _Count(NamedTuple):
    """Each replicate's estimates [replicates, conditions], and what the points may have missed."""

    masses: Floats
    unseen: float


@quiet
def chance(condition: Node, given: Node | None, row: int, share: float) -> Chance:
    """For a batch of one, within this share of the promise if the budget allows."""
    roots = algebra.turned(algebra.simplified([condition, given or constant(True)], row))
    if len(draws_of(roots)) > _FEW_DRAWS:
        found, whole = _chance(gathering.gathered(roots), share)
        if whole > tables.DEEPEST:
            return found
    return _chance(roots, share)[0]


def _chance(roots: list[Node], share: float) -> tuple[Chance, float]:
    """Also gives the probability of what is given."""
    condition, given = roots
    sides = [apply("&&", side, given) for side in (condition, apply("!", condition))]
    program = Program(sides)
    sampler = regions.sampler_for(given, list(program.inputs))
    if sampler is None:
        return _one(0, 0, 0), 0.0
    if not program.inputs or condition is given:
        holds = float(sides[0].value) if not program.inputs else 1.0
        whole = next(_counts(sampler, Program([given], program.inputs))).masses.mean()
        return _one(holds * (whole > 0), (1 - holds) * (whole > 0), 0), whole
    for count in _counts(sampler, program):
        masses, whole = count.masses.mean(axis=0), count.masses.sum(axis=1).mean()
        if whole == 0:
            continue
        yes, no = masses / whole
        spread = sobol.error_of((count.masses[:, 0] * no - count.masses[:, 1] * yes) / whole)
        found = _one(yes, no, np.hypot(spread, count.unseen / whole))
        blur = float(sobol.error_of(count.masses.sum(axis=1) / whole))
        if not found.misses(share)[0]:
            return found, whole
        if min(yes, no) + found.error[0] < _RARE and blur < 0.2 * share * RELATIVE_ERROR:
            break
    if whole == 0:
        return _one(0, 0, 0), 0.0
    if min(yes, no) < 3 * _RARE:
        mass, error = _rare_mass(sides[int(no < yes)], LEAST * whole, 0.8 * share)
        rare = _one(mass / whole, 1 - mass / whole, np.hypot(error, blur * mass) / whole)
        found.improve(np.zeros(1, np.intp), rare.denied() if no < yes else rare)
    return found, whole


def _rare_mass(region: Node, least: float, share: float) -> tuple[float, float]:
    """The probability of a region and its error, which need be relative only above `least`."""
    program = Program([region])
    sampler = regions.sampler_for(region, list(program.inputs))
    if sampler is None:
        return 0.0, 0.0
    for count in _counts(sampler, program):
        mass, error = (
            count.masses.mean(),
            np.hypot(sobol.error_of(count.masses[:, 0]), count.unseen),
        )
        if error <= share * min(allowed(1.0), RELATIVE_ERROR * max(mass, least)):
            break
    return float(mass), float(error)


def _counts(sampler: Sampler, conditions: Program) -> Iterator[_Count]:
    """With twice the points each time."""
    sums, heaviest = np.zeros((1, 1)), 0.0
    for chunks in regions.doublings(sampler, len(conditions)):
        for chunk in chunks:
            values, weights = sampler.draw(chunk)
            hits = [np.broadcast_to(each, SHAPE) for each in conditions.values(values)]
            if np.ndim(weights):
                sums = sums + np.transpose([(weights * each).sum(axis=1) for each in hits])
                heaviest = max(heaviest, *((weights * each).max() for each in hits))
            else:
                sums = sums + weights * np.transpose(
                    [np.count_nonzero(each, axis=1) for each in hits]
                )
                heaviest = weights
        points = chunks.stop * sobol.POINTS
        yield _Count(
            sums / points, _UNSEEN * (heaviest or sampler.mass) / (points * sobol.REPLICATES)
        )


def _one(yes: float, no: float, error: Any) -> Chance:
    return Chance(*(np.array([each], np.float64) for each in (yes, no, error)))
