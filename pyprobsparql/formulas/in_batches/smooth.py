"""Where a smooth formula is 0, in the space of normal scores, for a whole batch of rows."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from pyprobsparql.formulas.axes import Standard
from pyprobsparql.formulas.calculus import gradient
from pyprobsparql.formulas.domains import domain
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, apply, constant, random_part
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet, total
from pyprobsparql.numerics.intervals import Interval
from pyprobsparql.numerics.scores import REACH

_SEARCH_STEPS = 30
_SETTLED = 0.05  # in scores, for the likeliest point
_STEP = 0.05
_MOST_PROBES = 64
_OF_A_PHASE = ("exp", "sin", "cos", "tan", "atan")
_OF_A_SIZE = ("/", "sqrt", "log", "log10", "pow")


class Aim(NamedTuple):
    """f is 0 at about `distance` along the unit vector `direction` [d, n], and has this `slope`."""

    direction: Floats
    distance: Floats
    slope: Floats

    def take(self, rows: Indices) -> Aim:
        return Aim(*(field[..., rows] for field in self))


class Smooth:
    """A formula of the scalar draws `inputs`, in n rows."""

    def __init__(self, f: Node, size: int, inputs: list[Node] | None = None) -> None:
        self.f, self.size = f, size
        self.program = Program([f], inputs)
        self.inputs = self.program.inputs
        self.standard = [isinstance(node.draw, Standard) for node in self.inputs]
        self.is_gaussian = all(self.standard)

    @cached_property
    def _slopes(self) -> list[Node]:
        return gradient(self.f, self.inputs)

    @cached_property
    def _gradient(self) -> Program:
        return Program([self.f, *self._slopes], self.inputs)

    @quiet
    def tangent(self, z: Floats | None = None) -> Aim:
        """The steepest way to 0, if f went on as it does at the scores z, by default the centre."""
        z = np.zeros((len(self.inputs), self.size)) if z is None else z
        x, stretch = z.copy(), np.ones(z.shape)
        for i, node in enumerate(self.inputs):
            if not self.standard[i]:
                near = node.draw.at_scores(z[i] + [[-_STEP], [0], [_STEP]])
                x[i], stretch[i] = near[1], (near[2] - near[0]) / (2 * _STEP)
        value, *slopes = self._gradient.values(x.__getitem__)
        rising = np.array([slope * each for slope, each in zip(slopes, stretch, strict=True)])
        steepest = length(rising)
        direction = rising / steepest
        return Aim(direction, dot(direction, z) - value / steepest, steepest)

    @quiet
    def aim(self) -> Aim:
        """Toward the likeliest point at which f = 0, by Hasofer and Lind's iteration."""
        z = np.zeros((len(self.inputs), self.size))
        for step in range(_SEARCH_STEPS):
            aim = self.tangent(z)
            move = aim.direction * aim.distance.clip(-REACH, REACH) - z
            moving = length(move) > _SETTLED
            if not moving.any():
                break
            z = np.where(moving, z + move * (1 if step < 2 else 0.7), z)  # damped, lest it swing
        return aim

    @quiet
    def frequency(self, aim: Aim, reach: Floats) -> Floats:
        """About how many features f may have in a unit of the scores, within the box ±reach.

        It is infinite unless f is defined and smooth in the box, and rises there along the aim.
        """
        nodes = [node for node in random_part([self.f, *self._slopes]) if node.is_random]
        switches = [node.operands[0] for node in nodes if node.name == "if"]
        angles = (node.operands for node in nodes if node.name == "atan2")
        cuts = [apply("&&", apply("<=", x, 0), apply("<=", apply("abs", y), 0)) for y, x in angles]
        barred = [domain([self.f]).outside or constant(False), *cuts]
        phases = [node.operands[0] for node in nodes if node.name in _OF_A_PHASE]
        sizes = [node.operands[node.name == "/"] for node in nodes if node.name in _OF_A_SIZE]
        roots, box = (
            [self.f, *self._slopes, *switches, *barred, *phases, *sizes],
            np.array([-reach, reach]),
        )
        found = Program(roots, self.inputs).bounds(
            lambda i: tuple(self.inputs[i].draw.at_scores(box))
        )
        bounds = dict(zip(roots, found, strict=True))
        sound, turns = self._rises(aim, [bounds[slope] for slope in self._slopes])
        sound &= np.isfinite(np.subtract(*bounds[self.f]))
        for switch in switches:
            sound &= np.equal(*bounds[switch])
        for condition in barred:
            sound &= np.logical_not(bounds[condition][1])
        widths = [bounds[each][1] - bounds[each][0] for each in phases]
        for lo, hi in (bounds[each] for each in sizes):
            # Where slopes keep their signs, a size that changes by a factor makes no bump.
            ratio = np.nan_to_num((hi - lo) / np.minimum(abs(lo), abs(hi))) * (
                np.sign(lo) == np.sign(hi)
            )
            widths.append(np.where(turns, ratio, np.log1p(ratio)))
        return np.where(sound, reduce(np.maximum, widths, 0.0) / (2 * reach), np.inf)

    def _rises(self, aim: Aim, slopes: list[Interval]) -> tuple[Mask, Mask]:
        """Whether these bounds make f rise along the aim; and whether any slope changes sign."""
        sound, turning, pooled = np.isfinite(aim.distance), np.zeros(self.size, bool), 0.0
        for standard, along, (lo, hi) in zip(self.standard, aim.direction, slopes, strict=True):
            least, turns = np.minimum(along * lo, along * hi), (lo < 0) & (hi > 0)
            if standard:  # these share a scale, so the others can make up for one
                pooled = pooled + least
            else:
                sound &= least >= 0
            sound &= np.isfinite(hi - lo)
            turning |= turns
        return sound & (pooled >= 0), turning

    @quiet
    def is_alone(self, aim: Aim, reach: Floats) -> Mask:
        """Whether the rarer side keeps its distance as far as `reach` across the aim."""
        d, direction = len(self.inputs), aim.direction[:, None]
        axes = np.eye(d)[:, :_MOST_PROBES, None] * np.ones(self.size)
        ways = np.concatenate([axes, np.sign(direction)], axis=1)
        across = ways - direction * dot(ways, direction)
        across /= np.maximum(length(across), 1e-6)
        side, distance = np.where(aim.distance < 0, -1.0, 1.0), np.minimum(abs(aim.distance), 10)
        alone = np.ones(self.size, bool)
        for aside in (3.3, 1.65 + reach / 2, reach):
            # Nearer than this, a second region would add a hundredth to the first.
            ahead = np.sqrt(np.maximum(distance**2 + 9 - aside**2, 0))
            foot = side * np.minimum(ahead, distance - 1) * direction
            probes = _finite(np.concatenate([foot + aside * across, foot - aside * across], axis=1))
            alone &= (side * self.program.at_scores(probes)[0] < 0).all(axis=0)
        return alone

    @quiet
    def crossings(self, aim: Aim, feet: list[Floats], steps: int) -> tuple[Floats, Floats]:
        """[m, n]: how far from each foot f is 0, by the secant method; and the last step."""

        def at(s: Floats) -> Floats:
            points = [foot + s * way for foot, way in zip(feet, aim.direction, strict=True)]
            return np.asarray(self.program.at_scores(points)[0])

        s = _finite(aim.distance)
        value = at(s)
        step = value / -aim.slope
        for _ in range(steps - 1):
            s, last = _finite(s + step), value
            value = at(s)
            step = np.where(abs(step) > 1e-9, step * value / (last - value), 0.0)
        return s + step, step


def across(direction: Floats, nodes: Floats) -> list[Floats]:
    """[d][m, n]: nodes [d - 1, m] in the plane across each direction, by a reflection."""
    normal = direction.copy()
    normal[0] += np.where(normal[0] < 0, -1, 1)
    flat = np.vstack([np.zeros(nodes.shape[1]), nodes])[..., None]
    height = reduce(np.add, (a * (b / abs(normal[0])) for a, b in zip(flat, normal, strict=True)))
    return [a - height * b for a, b in zip(flat, normal, strict=True)]


def dot(a: Floats, b: Floats) -> Floats:
    """Along the first axis."""
    return total(a * b, axis=0)


def length(vectors: Floats) -> Floats:
    """Along the first axis, without overflow or underflow."""
    largest = np.maximum(abs(vectors).max(axis=0), 1e-300)
    return np.asarray(largest * np.sqrt(dot(vectors / largest, vectors / largest)))


def _finite(z: Floats) -> Floats:
    return np.fmin(np.fmax(z, -REACH), REACH)
