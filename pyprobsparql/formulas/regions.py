"""Finding a sampler whose points mostly fall in a region."""

from collections.abc import Iterator

import numpy as np

from pyprobsparql.formulas import sobol, tilting
from pyprobsparql.formulas.paving import Boxes, Paver
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.samplers import SHAPE, InBoxes, OnLines, Plain, Sampler
from pyprobsparql.formulas.tree import Node
from pyprobsparql.numerics.arrays import quiet

_MOST_PAVED = 12  # dimensions
_BOXES = (200, 2000, 20_000)
_GOOD, _FAIR = 0.15, 0.02  # shares of the points that count
_BUDGET = 3e9  # nanoseconds by the samplers' own reckoning, so the same on every machine


@quiet
def sampler_for(region: Node, inputs: list[Node]) -> Sampler | None:
    """None if the region is shown to be empty."""
    if not region.is_random:
        return Plain(inputs) if region.value else None
    program = Program([region], inputs)
    best: Sampler = Plain(inputs)
    best_rate = _rate(best, program)
    if best_rate >= _GOOD:
        return best
    paver, boxes = Paver(region, inputs), Boxes.everywhere(len(inputs))
    for most in _BOXES if len(inputs) <= _MOST_PAVED else [1]:
        boxes = paver.refine(boxes, most, doubt=0.3)
        if not len(boxes.mass):
            return None
        paved = InBoxes(inputs, boxes)
        if (rate := _rate(paved, program)) >= best_rate:
            best, best_rate = paved, rate
        if best_rate >= _GOOD or (best_rate >= _FAIR and most > _BOXES[0]):
            return best
    for sampler in _others(region, paved, paver):
        if (rate := _rate(sampler, program)) > 2 * best_rate:
            best, best_rate = sampler, rate
        if best_rate >= _FAIR:
            break
    return best


def doublings(sampler: Sampler, steps: int) -> Iterator[range]:
    """The chunks that double the points each time, while the budget lasts."""
    done, most = 0, most_chunks(sampler, steps)
    while done < most:
        yield range(done, max(1, 2 * done))
        done = max(1, 2 * done)


def most_chunks(sampler: Sampler, steps: int) -> int:
    """How many the budget allows, for a program of that many steps."""
    each = SHAPE[0] * SHAPE[1] * (sampler.cost * len(sampler.inputs) + steps)
    return min(sobol.MOST_CHUNKS, 1 << max(1, int(np.log2(_BUDGET / each))))


def _rate(sampler: Sampler, region: Program) -> float:
    """The effective number of points in the region, as a share of all."""
    values, weights = sampler.draw(0)
    hits = np.broadcast_to(weights * region.values(values)[0], SHAPE)
    hits = hits / hits.max()
    return float(np.nan_to_num(hits.mean() ** 2 / (hits * hits).mean()))


def _others(region: Node, paved: InBoxes, paver: Paver) -> Iterator[Sampler]:
    inputs = paved.inputs
    if len(inputs) <= _MOST_PAVED:
        everywhere = Boxes.everywhere(len(inputs))
        axis = paver.blame(everywhere._replace(lo=everywhere.lo / 18, hi=everywhere.hi / 18))
        yield OnLines(InBoxes(inputs, everywhere), paver, axis)
        yield OnLines(paved, paver, paver.blame(paved.boxes))
    if len(inputs) <= tilting.MOST_INPUTS and (tilted := tilting.toward(region, inputs)):
        yield tilted
