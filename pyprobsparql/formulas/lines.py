"""P(f < t) for a smooth formula that is monotonic where it matters, on whole batches.

In the space of normal scores, parallel lines run in the direction of the likeliest point at which
f = t. Each meets that boundary once, so its share is a Gaussian tail, and a small rule integrates
over the lines (line sampling). A row is answered only if interval arithmetic shows that f is smooth
and monotonic along the lines, far probes find no second region, and two rules agree.
"""

from collections.abc import Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.formulas import sobol
from pyprobsparql.formulas.axes import Standard
from pyprobsparql.formulas.calculus import gradient
from pyprobsparql.formulas.chances import LEAST, Chance, allowed
from pyprobsparql.formulas.domains import domain
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, apply, constant, random_part, take
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet, slices, total
from pyprobsparql.numerics.scores import REACH

_SEARCH_STEPS = 5
_SECANT_STEPS = 4
_MOST_NODES = 4000
_ORDERS = ((5, 3), (9, 6), (17, 12))
_SOBOL_POINTS = (32, 256, 1024)
_NUMBERS = 2**16  # of all coordinates of a block's points, which then stay in the cache
_STEP = 0.05


class _Rule(NamedTuple):
    """Nodes [d - 1, m], and the weights [estimates, m] of Gauss's rules or of replicates."""

    nodes: Floats
    weights: Floats

    def integrate(self, values: Floats) -> tuple[Floats, Floats]:
        """From values [m, n], the integral and its error."""
        estimates = np.array([total((w[w > 0, None] * values[w > 0]).T) for w in self.weights])
        if len(estimates) == 2:
            return estimates[0], 3 * abs(estimates[0] - estimates[1])
        mean = total(estimates.T) / len(estimates)
        variance = total(((estimates - mean) ** 2).T) / (len(estimates) - 1) / len(estimates)
        return mean, sobol.STANDARD_ERRORS * np.sqrt(variance)


class _Aim(NamedTuple):
    """The boundary lies about `distance` along the unit vector `direction` [d, n], where f rises
    with this `slope`."""

    direction: Floats
    distance: Floats
    slope: Floats

    def take(self, rows: Indices) -> "_Aim":
        return _Aim(*(field[..., rows] for field in self))


class Smooth:
    """A formula of scalar draws, with its gradient, for a batch of n rows."""

    def __init__(self, f: Node, size: int) -> None:
        self.f, self.size = f, size
        self.program = Program([f])
        inputs = self.program.inputs
        self._slopes = gradient(f, inputs)
        self._gradient = Program([f, *self._slopes], inputs)
        self._standard = np.array([isinstance(node.draw, Standard) for node in inputs])

    @quiet
    def aim(self, steps: int = _SEARCH_STEPS) -> _Aim:
        """Toward the likeliest point at which f = 0, by Hasofer and Lind's iteration."""
        z = np.zeros((len(self._standard), self.size))
        for step in range(steps):
            x, stretch = self._around(z)
            value, *slopes = self._gradient.values(x.__getitem__)
            rising = np.array([slope * each for slope, each in zip(slopes, stretch, strict=True)])
            length = _length(rising)
            direction = rising / length
            distance = total((direction * z).T) - value / length
            target = np.nan_to_num(direction * distance.clip(-REACH, REACH))
            z = target if step == 0 else 0.25 * z + 0.75 * target  # which damps oscillation
        return _Aim(direction, distance, length)

    def _around(self, z: Floats) -> tuple[Floats, Floats]:
        """The inputs at these scores, and about how fast they rise there."""
        x, stretch = z.copy(), np.ones(z.shape)
        for i in np.flatnonzero(~self._standard):
            near = self.program.inputs[i].draw.at_scores(z[i] + [[-_STEP], [0], [_STEP]])
            x[i], stretch[i] = near[1], (near[2] - near[0]) / (2 * _STEP)
        return x, stretch

    @quiet
    def is_monotonic(self, aim: _Aim, reach: Floats) -> Mask:
        """Whether f is defined and smooth in the box ±reach, and rises there along the aim."""
        switches = [
            node.operands[0]
            for node in random_part([self.f, *self._slopes])
            if node.name == "if" and node.is_random
        ]
        angles = (node.operands for node in random_part([self.f]) if node.name == "atan2")
        cuts = [apply("&&", apply("<=", x, 0), apply("<=", apply("abs", y), 0)) for y, x in angles]
        barred = [domain([self.f]).outside or constant(False), *cuts]
        roots, inputs = [self.f, *self._slopes, *switches, *barred], self.program.inputs
        box = np.array([-reach, reach])
        bounds = iter(Program(roots, inputs).bounds(lambda i: tuple(inputs[i].draw.at_scores(box))))
        sound = np.isfinite(np.subtract(*next(bounds))) & np.isfinite(aim.distance)
        pooled = np.zeros(self.size)
        for standard, along in zip(self._standard, aim.direction, strict=True):
            lo, hi = next(bounds)
            least = np.minimum(along * lo, along * hi)
            pooled = pooled + least if standard else pooled
            # A slope that changes sign must be gentle, or it could hide a narrow bump.
            sound &= np.isfinite(hi - lo) & (
                (lo * hi >= 0) | (standard & (hi - lo < 4 * aim.slope))
            )
        sound = reduce(np.logical_and, (np.equal(*next(bounds)) for _ in switches), sound)
        return np.asarray(
            reduce(
                np.logical_and, (np.logical_not(each[1]) for each in bounds), sound & (pooled >= 0)
            )
        )

    @quiet
    def is_alone(self, aim: _Aim, reach: Floats) -> Mask:
        """Whether the rarer side keeps its distance as far as `reach` across the aim."""
        d, side = len(self._standard), np.where(aim.distance < 0, -1.0, 1.0)
        ways = np.broadcast_to(np.eye(d)[:, : min(d, 64), None], (d, min(d, 64), self.size))
        ways = np.concatenate([ways, np.sign(aim.direction)[:, None]], axis=1)
        across = ways - aim.direction[:, None] * total(
            np.moveaxis(ways * aim.direction[:, None], 0, -1)
        )
        across = across * (reach / np.maximum(_length(across), 1e-6))
        halfway = side * (np.minimum(abs(aim.distance), 10) / 2 - 1) * aim.direction
        probes = np.concatenate([across, -across], axis=1) + halfway[:, None]
        return np.asarray((side * self.program.at_scores(np.nan_to_num(probes))[0] < 0).all(axis=0))

    @quiet
    def crossings(self, aim: _Aim, nodes: Floats) -> tuple[Floats, Floats]:
        """[m, n]: how far along each line f is 0, by the secant method; and the last step."""
        # A reflection takes the first axis onto the direction, and the others across it.
        normal = aim.direction.copy()
        normal[0] += np.where(normal[0] < 0, -1, 1)
        flat = np.vstack([np.zeros(nodes.shape[1]), nodes])[..., None]
        height = reduce(np.add, (a * b for a, b in zip(flat, normal, strict=True))) / abs(normal[0])
        feet = [a - height * b for a, b in zip(flat, normal, strict=True)]

        def at(s: Floats) -> Floats:
            points = [foot + s * way for foot, way in zip(feet, aim.direction, strict=True)]
            return np.asarray(self.program.at_scores(points)[0])

        s = np.broadcast_to(aim.distance, height.shape)
        value = at(s)
        step = -value / aim.slope
        for _ in range(_SECANT_STEPS - 1):
            s, last = np.nan_to_num(s + step).clip(-REACH, REACH), value
            value = at(s)
            step = np.where(abs(step) > 1e-9, step * value / (last - value), 0.0)
        return s + step, step


def negative(f: Node, size: int, share: float) -> Chance:
    """P(f < 0), where that can be had within this share of the promise."""
    chance = Chance.unknown(size)
    d = len(Program([f]).inputs)
    for run in slices(size, max(1, 2 * _NUMBERS // d // min(d, 64) // 4)):
        rows = np.arange(size)[run]
        chance.improve(rows, _negative(Smooth(take([f], rows)[0], len(rows)), share))
    return chance


@quiet
def _negative(smooth: Smooth, share: float) -> Chance:
    chance, aim = Chance.unknown(smooth.size), smooth.aim()
    d = len(aim.direction)
    # Beyond the box lies a small part of the error that is allowed.
    beyond = 0.05 * share * allowed(special.ndtr(-np.nan_to_num(abs(aim.distance)) - 0.3))
    reach = -special.ndtri(beyond / (2 * d))
    sound, alone = smooth.is_monotonic(aim, reach), smooth.is_alone(aim, reach - 0.5)
    rows = np.flatnonzero(sound)
    for rule in _rules(d):
        # Only a rule that reaches far out may do without the probes.
        ready = rows[alone[rows] | (rule.nodes.max(initial=0) > reach[rows])]
        for run in slices(len(ready), max(1, _NUMBERS // (d * rule.nodes.shape[1]))):
            some = ready[run]
            found = _integrated(smooth, aim, some, rule)
            chance.improve(some, found._replace(error=found.error + beyond[some]))
        rows = rows[chance.misses(share)[rows]]
        if len(rule.weights) > 2:  # more points will not make up for a large error
            rows = rows[~chance.misses(8 * share)[rows]]
        if not len(rows):
            break
    return chance


def _integrated(smooth: Smooth, aim: _Aim, rows: Indices, rule: _Rule) -> Chance:
    aim = aim.take(rows)
    s, step = Smooth(take([smooth.f], rows)[0], len(rows)).crossings(aim, rule.nodes)
    side = np.where(aim.distance < 0, -1.0, 1.0)
    tails = special.ndtr(-side * s)
    tail, error = rule.integrate(tails)
    # The tail changes by about 1 + |s| times itself for a unit of s.
    unsettled = np.minimum(tails, 1 - tails + 1e-3) * (1 + abs(s)) * abs(step)
    error += rule.integrate(np.where(abs(step) < 0.05, unsettled, 1.0))[0]
    error = np.where(tail + error < 1e-3 * LEAST, np.maximum(error, tail), error)
    yes, no = np.where(side < 0, tail, 1 - tail), np.where(side < 0, 1 - tail, tail)
    return Chance(yes, no, error)


def _length(vectors: Floats) -> Floats:
    """Along the first axis, without overflow or underflow."""
    largest = np.maximum(abs(vectors).max(axis=0), 1e-300)
    return np.asarray(largest * np.sqrt(total(np.moveaxis((vectors / largest) ** 2, 0, -1))))


def _rules(d: int) -> Iterator[_Rule]:
    """Ever finer rules for the d - 1 axes across the lines."""
    orders = [pair for pair in _ORDERS if pair[0] ** (d - 1) <= _MOST_NODES]
    yield from (_gauss(d - 1, pair) for pair in orders[: 1 if d == 1 else None])
    if len(orders) < 2:
        for points in _SOBOL_POINTS:
            nodes = np.array([sobol.scores(axis, 0)[:, :points].ravel() for axis in range(d - 1)])
            yield _Rule(nodes, np.eye(sobol.REPLICATES).repeat(points, axis=1) / points)


@cache
def _gauss(axes: int, orders: tuple[int, int]) -> _Rule:
    nodes, weights = [], []
    for order in orders:
        x, w = np.polynomial.hermite_e.hermegauss(order)
        places = np.indices((order,) * axes).reshape(axes, order**axes)
        nodes.append(x[places])
        weights.append((w / w.sum())[places].prod(axis=0))
    fine, coarse = weights
    return _Rule(np.hstack(nodes), np.array([[*fine, *0 * coarse], [*0 * fine, *coarse]]))
