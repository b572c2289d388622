"""The distribution of any formula in one row, from points in ever rarer strata of its values.

The body comes from points as they fall. Each tail is then sampled again, given that f lies past
its last well-known quantile. The stratum that adds most to the worst error gets more points.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pyprobsparql.formulas import sobol
from pyprobsparql.formulas.by_row import regions
from pyprobsparql.formulas.by_row.samplers import SHAPE, Sampler
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, apply
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.numerics.scores import score, sides
from pyprobsparql.operators.binning import OUTER

_PROBES = np.r_[
    np.linspace(-4.75, -2.5, 10), np.linspace(-2.2, 2.2, 23), np.linspace(2.5, 4.75, 10)
]
_KNOWN = 250  # effective points past a quantile, for it to count as well known
_MOST_STRATA = 8  # in each tail


class _Promise(NamedTuple):
    subject: str
    error: float
    """What sampling may add to the error of the bins."""
    binning: float


_PROMISES = (
    _Promise("the CDF is known only to within {:.1e}", 7e-4, 3e-4),
    _Promise("the tails are known only to within {:.0%}", 0.07, 0.03),
    _Promise(
        "the mean and the deviation are known only to within {:.1e} of the deviation", 8e-4, 2e-4
    ),
)


class Outcome(NamedTuple):
    """Ascending values and their scores, and a notice for each promise that is not met."""

    x: Floats
    z: Floats
    notices: list[str]


@dataclass
class _Stratum:
    """The points whose values lie from `lo` to `hi`."""

    program: Program
    sampler: Sampler
    lo: float = -np.inf
    hi: float = np.inf
    chunks: list[tuple[Floats, Floats]] = field(default_factory=list)
    sums: Any = 0.0
    summed: int = 0

    def double(self) -> None:
        for chunk in range(len(self.chunks), max(2, 2 * len(self.chunks))):
            values, weights = self.sampler.draw(chunk)
            y, given = self.program.values(values)
            y = np.broadcast_to(y, SHAPE)
            self.chunks.append((y, np.where(given & (y == y), weights, 0.0)))

    def growth(self) -> int:
        """By what factor its points may still grow."""
        return min(256, regions.most_chunks(self.sampler, len(self.program))) // len(self.chunks)

    def own(self, chunk: int) -> tuple[Floats, Floats]:
        """The values of a chunk and their weights, which are 0 outside the stratum."""
        y, weights = self.chunks[chunk]
        return y, np.where((self.lo <= y) & (y <= self.hi), weights, 0.0)

    def points(self) -> tuple[Floats, Floats]:
        """Values and masses."""
        y, weights = map(np.concatenate, zip(*map(self.own, range(len(self.chunks))), strict=True))
        return y[weights > 0], weights[weights > 0] / weights.size


@quiet
def sample(f: Node, given: Node) -> Outcome | None:
    """None if what is given never holds."""
    program = Program([f, given])
    sampler = regions.sampler_for(given, list(program.inputs))
    if sampler is None:
        return None
    body = _Stratum(program, sampler)
    body.double()
    while len(body.points()[0]) < 10 * _KNOWN and body.growth() > 1:
        body.double()
    if not len(body.points()[0]):
        return None
    first = _table([body])
    tails = [list(_tail(f, given, body, first, side)) for side in (-1, 1)]
    strata = [body, *tails[0], *tails[1]]
    x, z = _table(strata)
    if x[0] == x[-1] or not np.isfinite(x[-1] - x[0]):
        return Outcome(x, z, [])
    notices = _improve(strata, _Gauge(x, z))
    return Outcome(*_table(strata), notices)


def _tail(
    f: Node, given: Node, body: _Stratum, table: tuple[Floats, Floats], side: int
) -> Iterator[_Stratum]:
    """Strata until 1e-6 is well known, and what lies beyond cannot matter to the moments."""
    inputs, whole = list(body.program.inputs), body.points()[1].sum()
    lo, middle, hi = np.interp([-1, 0, 1], table[1], table[0])
    box = np.array([-OUTER - 0.3, OUTER + 0.3])
    bounds = body.program.bounds(lambda i: tuple(inputs[i].draw.at_scores(box)))[0]
    reach = abs(bounds[side > 0] - middle) / (hi - lo) * 2 if whole > 0.01 else np.inf
    last = body
    for _ in range(_MOST_STRATA):
        y, masses = last.points()
        order = (-side * y).argsort()
        y, masses = y[order], masses[order]
        beyond = masses.cumsum()
        known = beyond * beyond / (masses * masses).cumsum() >= _KNOWN
        edge = known.argmax() if known.any() else len(y) // 2
        level = beyond[edge] / whole
        if level < 1e-9 or (level < 1e-6 and level * reach**2 < 2e-4) or not np.isfinite(y[edge]):
            return
        region = apply("&&", apply("<" if side < 0 else ">", f, y[edge]), given)
        sampler = regions.sampler_for(region, inputs, last.sampler)
        if sampler is None:
            return
        past = float(np.nextafter(y[edge], side * np.inf))
        stratum = _Stratum(
            body.program, sampler, *((-np.inf, past) if side < 0 else (past, np.inf))
        )
        stratum.double()
        if len(stratum.points()[0]) <= np.count_nonzero(side * y > side * y[edge]):
            return  # it knows no more than the last
        last.lo, last.hi = (y[edge], last.hi) if side < 0 else (last.lo, y[edge])
        yield (last := stratum)


def _table(strata: list[_Stratum]) -> tuple[Floats, Floats]:
    """Enough of the points to join by lines: evenly in the score, and on both sides of each gap."""
    y, masses = map(np.concatenate, zip(*(each.points() for each in strata), strict=True))
    order = y.argsort()
    y, masses = y[order], masses[order]
    below, above = masses.cumsum() - masses / 2, masses[::-1].cumsum()[::-1] - masses / 2
    lower, _ = sides(np.arange(-OUTER - 0.5, 0, 1 / 64))
    whole = masses.sum()
    levels = whole * np.union1d(lower, np.arange(1, 2049) / 4096)
    kept = np.r_[
        0, below.searchsorted(levels), len(y) - 1 - above[::-1].searchsorted(levels), len(y) - 1
    ]
    kept = np.unique(kept.clip(0, len(y) - 1))
    if len(kept) > 1:
        steps, counts = np.diff(y), np.diff(kept)
        gaps = (1.5 * steps > np.diff(y[kept]).repeat(counts)) & (counts >= 8).repeat(counts)
        for ends, side in ((np.flatnonzero(gaps), 1), (np.flatnonzero(gaps) + 1, -1)):
            # No mass lies in a gap, so the points at its ends keep theirs on their own sides.
            below[ends] += side * masses[ends] / 2
            above[ends] -= side * masses[ends] / 2
            kept = np.union1d(kept, ends)
    z = np.maximum.accumulate(score(below[kept], above[kept]))
    z[0], z[-1] = min(z[0], -OUTER), max(z[-1], OUTER)
    return y[kept], z


class _Gauge:
    """Measures what the promises are about, at places that a first table gives."""

    def __init__(self, x: Floats, z: Floats) -> None:
        self._probes = np.unique(np.interp(_PROBES, z, x))
        self._lo, self._centre, self._hi = np.interp([-OUTER, 0, OUTER], z, x)

    def sums(self, stratum: _Stratum) -> Floats:
        """[replicates, cells + 2]: the mass between the probes, and two moments."""
        cells = len(self._probes) + 1
        for chunk in range(stratum.summed, len(stratum.chunks)):
            y, weights = stratum.own(chunk)
            places = self._probes.searchsorted(y) + cells * np.arange(SHAPE[0])[:, None]
            masses = np.bincount(places.ravel(), weights.ravel(), SHAPE[0] * cells)
            inner = (self._lo <= y) & (y <= self._hi)
            offsets = np.where(inner, (y - self._centre) / (self._hi - self._lo), 0.0)
            moments = ((weights * power).sum(axis=1) for power in (offsets, offsets * offsets))
            stratum.sums = stratum.sums + np.column_stack([masses.reshape(-1, cells), *moments])
        stratum.summed = len(stratum.chunks)
        return np.asarray(stratum.sums / (stratum.summed * SHAPE[1]))

    @staticmethod
    def errors(sums: Floats) -> list[Floats]:
        """For each promise [strata, measures], from the sums of all strata."""
        means = sums.mean(axis=1, keepdims=True)
        varied = means.sum(axis=0) + (sums - means)  # each stratum in turn, with the others fixed
        varied = varied / varied[..., :-2].sum(axis=2, keepdims=True)
        below, above = (
            varied[..., :-3].cumsum(axis=2),
            varied[..., -3:0:-1].cumsum(axis=2)[..., ::-1],
        )
        tails = np.where(below.mean(axis=(0, 1)) < 0.5, below, above)
        mean, deviation = varied[..., -2], np.sqrt(abs(varied[..., -1] - varied[..., -2] ** 2))
        measures = (
            tails,
            tails / np.maximum(tails.mean(axis=(0, 1)), 1e-6),
            np.stack([mean, deviation], axis=2) / deviation.mean(),
        )
        return [np.nan_to_num(sobol.error_of(each.swapaxes(0, 1)), nan=1.0) for each in measures]


def _improve(strata: list[_Stratum], gauge: _Gauge) -> list[str]:
    """Adds points while that can meet a promise. Gives a notice for each that is not met."""
    while True:
        notices, growth = [], np.array([each.growth() for each in strata])[:, None]
        wanted = set()
        for promise, errors in zip(
            _PROMISES, gauge.errors(np.array(list(map(gauge.sums, strata)))), strict=True
        ):
            # Few points leave steps in the CDF that their replicates do not show.
            floor = (
                4 / (len(strata[0].chunks) * SHAPE[0] * SHAPE[1]) if promise is _PROMISES[0] else 0
            )
            squares = errors**2
            worst = squares.sum(axis=0).argmax()
            error = np.hypot(np.sqrt(squares[:, worst].sum()), floor)
            if error > promise.error:
                notices.append(promise.subject.format(error + promise.binning))
                # The CDF gains by every point. The others are left if they are out of reach.
                reachable = (squares / growth**1.5).sum(axis=0).max() < promise.error**2
                gains = squares[:, worst] * (growth[:, 0] > 1)
                if (reachable or promise is _PROMISES[0]) and gains.max() > 0.05 * error**2:
                    wanted.add(int(gains.argmax()))
        if not wanted:
            return notices
        for place in wanted:
            strata[place].double()
