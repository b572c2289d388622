"""Finding a sampler whose points mostly fall in a region."""

from collections.abc import Iterator

import numpy as np

from pyprobsparql.formulas import sobol
from pyprobsparql.formulas.conditions import LOGIC, comparisons
from pyprobsparql.formulas.paving import Boxes, Paver
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.samplers import SHAPE, InBoxes, OnLines, Plain, Sampler, Tilted
from pyprobsparql.formulas.tree import Node, apply, constant, walk
from pyprobsparql.numerics.arrays import Floats, log_total, quiet

_MOST_PAVED = 12  # dimensions
_BOXES = (200, 2000, 20_000)
_GOOD, _FAIR = 0.15, 0.02  # shares of the points that count
_ELITE = 1600
_LEVELS = 40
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
    if tilted := _tilted(region, inputs):
        yield tilted


def _tilted(region: Node, inputs: list[Node]) -> Tilted | None:
    """Moves a mixture toward the region, a tenth of its points at a time (cross-entropy method)."""
    d = len(inputs)
    program = Program([_margin(region, inputs)], inputs)
    sampler = Tilted(inputs, np.ones(1), np.zeros((1, d)), np.ones((1, d)))
    for level in range(_LEVELS):
        z, weights = sampler.scores(level)
        margins = np.nan_to_num(program.at_scores(z)[0], nan=np.inf)
        limit = max(np.partition(margins, _ELITE)[_ELITE], 0)
        elite = (margins <= limit) & (weights > 0)
        if not 0 < elite.sum() < len(elite):
            return None
        sampler = _fitted(inputs, z[:, elite], weights[elite] / weights[elite].sum())
        if limit == 0:
            return sampler
    return None


def _margin(region: Node, inputs: list[Node]) -> Node:
    """A formula that is negative in the region, and grows with the distance from it."""
    atoms = comparisons(region)
    gaps = [apply("-", *atom.operands) for atom in atoms]
    seen = Program(gaps, inputs).values(Plain(inputs).draw(0)[0])
    spreads = (np.ptp(np.nanquantile(each, [0.1, 0.9])) for each in seen)
    found = {
        atom: apply("/", gap, spread if 0 < spread < np.inf else 1.0)
        for atom, gap, spread in zip(atoms, gaps, spreads, strict=True)
    }
    for node in walk([region], lambda each: each.name not in LOGIC or not each.is_random):
        if not node.is_random:
            found[node] = constant(-np.inf if node.value else np.inf)
        elif node.name in LOGIC:
            name = {"&&": "greatest", "||": "least", "!": "negate"}[node.name]
            found[node] = apply(name, *(found[each] for each in node.operands))
    return found[region]


def _fitted(inputs: list[Node], z: Floats, weights: Floats) -> Tilted:
    """A few Gaussians for weighted points [d, m], by expectation and maximisation."""
    # Tempered weights keep a few points from deciding, and a faint part of the region in sight.
    while 1 / (weights * weights).sum() < 0.1 * len(weights):
        weights = weights**0.8 / (weights**0.8).sum()
    seeds = [int(weights.argmax())]
    distances = [((z - z[:, seeds]) ** 2).sum(axis=0)]
    for _ in range(3):
        seeds.append(int((weights * np.min(distances, axis=0) ** 2).argmax()))
        distances.append(((z - z[:, seeds[-1:]]) ** 2).sum(axis=0))
    members = np.eye(len(seeds))[np.argmin(distances, axis=0)].T * 0.98 + 0.005
    for _ in range(6):
        each = members * weights + 1e-300
        shares, each = each.sum(axis=1), each / each.sum(axis=1, keepdims=True)
        centres = np.einsum("km,dm->kd", each, z)
        squares = np.einsum("km,dm->kd", each, z * z) - centres**2
        whole = np.einsum("k,kd->d", shares, squares)
        trust = 1 / (1 + 50 * (each * each).sum(axis=1, keepdims=True))
        widths = np.sqrt(np.maximum(trust * squares + (1 - trust) * whole, 1e-24))
        logs = Tilted(inputs, shares, centres, widths).log_densities(z)
        members = np.exp(logs - log_total(logs, 0))
    # Each also comes at least as wide as the inputs, which bounds the weights.
    shares = np.tile(np.sqrt(shares), 2)
    return Tilted(
        inputs, shares, np.tile(centres, (2, 1)), np.vstack([widths, np.maximum(widths, 1)])
    )
