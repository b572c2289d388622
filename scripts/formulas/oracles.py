"""The true distribution of a formula: in closed form, by one integral, or from Sobol points."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

SCRAMBLES, SOBOL_POINTS = 8, 2**18


class Tails(NamedTuple):
    """P(f <= t), P(f > t), and how far the oracle may be off."""

    below: np.ndarray
    above: np.ndarray
    slack: np.ndarray


class Moments(NamedTuple):
    """The least and the greatest mean and deviation that count as right."""

    means: tuple[float, float]
    deviations: tuple[float, float]


class Truth:
    """A distribution, from a function of t that gives P(f <= t) and P(f > t)."""

    rarest = 1e-12

    def __init__(self, function):
        self._function = function

    def _tails(self, t):
        return Tails(*self._function(t), np.zeros_like(t))

    def tails(self, t):
        return self._tails(np.atleast_1d(np.asarray(t, float)))

    def rounded_tails(self, t):
        """`tails`, with slack for what rounding inside the formula may move past t."""
        t = np.atleast_1d(t)
        here, step = self.tails(t), 1e-14 * (abs(t) + abs(self.quantile([-1, 1])).max())
        lo, hi = self.tails(t - step), self.tails(t + step)
        moved = np.where(here.below < 0.5, hi.below - lo.below, lo.above - hi.above)
        return here._replace(slack=here.slack + abs(moved))

    def _scores(self, t):
        below, above, _ = self.tails(t)
        return np.sign(above - below) * special.ndtri(np.clip(np.minimum(below, above), 1e-13, 0.5))

    @cached_property
    def table(self):
        """Points and their normal scores. No cell with mass is much wider than its neighbour."""
        powers = 10.0 ** np.arange(-280, 281, 8)
        x = np.concatenate([-powers[::-1], [0], powers])
        z = self._scores(x)
        for _ in range(150):
            lo, hi, width, rise = x[:-1], x[1:], np.diff(x), np.diff(z)
            neighbour = np.minimum(np.append(width[1:], np.inf), np.append(np.inf, width[:-1]))
            coarse = (rise > 0.12) | ((width > 3 * neighbour) & (rise > 1e-5))
            coarse &= width > 1e-14 * np.maximum(abs(lo), abs(hi)) + 1e-279
            if not coarse.any() or len(x) > 3000:
                break
            lo, hi = lo[coarse], hi[coarse]
            geometric = np.sign(lo) * np.sqrt(abs(lo)) * np.sqrt(abs(hi))
            new = np.where(abs(np.log(hi / lo)) % np.inf > 1, geometric, lo / 2 + hi / 2)
            places = np.flatnonzero(coarse) + 1
            x, z = np.insert(x, places, new), np.insert(z, places, self._scores(new))
        rising = np.flatnonzero(np.diff(z) > 1e-9)
        kept = slice(rising[0], rising[-1] + 2)
        return x[kept], np.maximum.accumulate(z[kept])

    def quantile(self, scores):
        """Roughly, at these normal scores."""
        return np.interp(scores, *self.table[::-1])

    @cached_property
    def jumps(self):
        x, z = self.table
        narrow = np.diff(x) <= 1e-13 * abs(x[1:]) + 1e-279
        return x[1:][narrow & (np.diff(special.ndtr(z)) > 1e-7)]

    def moments(self):
        """From leaving out 1e-9 on each side to leaving out next to nothing."""
        x, z = self.table
        centre, half = x[z.searchsorted(0).clip(max=len(x) - 1)], np.diff(x)[:, None] / 2
        nodes, weights = special.roots_legendre(3)
        t, weights = (x[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
        below, above, slack = self.tails(t)
        unit = abs(t - centre).max() or 1.0
        offsets, weights, found = (t - centre) / unit, weights / unit, []
        for left_out in 1e-9, 1e-13:
            for error in -slack, slack:
                for lower in error, -error:
                    tail = np.where(offsets < 0, below + lower, above + error) - left_out
                    tail = weights * tail.clip(0)
                    mean = np.sign(offsets) @ tail
                    found.append((mean, np.sqrt(max(2 * abs(offsets) @ tail - mean**2, 0))))
        means, deviations = unit * np.transpose(found)
        return Moments(
            (centre + means.min(), centre + means.max()), (deviations.min(), deviations.max())
        )


def exactly(law):
    """Of anything with a `cdf` and an `sf`."""
    return Truth(lambda t: (law.cdf(t), law.sf(t)))


class Integral(Truth):
    """The mean over nodes x of `function(x, t)`, which gives both tails once x is known."""

    def __init__(self, nodes, function):
        super().__init__(function)
        self._points, self._weights = nodes

    def _tails(self, t):
        signs = (-1.0) ** np.arange(len(self._weights))
        tails = self._function(self._points, t[:, None])
        below, above = (tail @ self._weights for tail in tails)
        # The rules on the even and on the odd nodes differ from this one by so much.
        errors = [abs(tail @ (signs * self._weights)) for tail in tails]
        error = np.where(below < above, *errors)
        # What few nodes see, or none, may lie between them.
        unresolved = error >= 0.05 * np.minimum(below, above)
        return Tails(below, above, 2 * error + np.where(unresolved, 1e-4, 1e-16))


class Sample(Truth):
    """From independently scrambled Sobol points, whose disagreement gives the slack."""

    rarest = 1e-4

    def __init__(self, rng, laws, formula, given=None):
        self._samples = []
        for _ in range(SCRAMBLES):
            u = stats.qmc.Sobol(len(laws), bits=52, seed=rng).random(SOBOL_POINTS)
            draws = [law.draw(column) for law, column in zip(laws, u.T.copy(), strict=True)]
            values = formula(*draws)
            self._samples.append(np.sort(values[given(*draws)] if given else values))

    def _tails(self, t):
        shares = [each.searchsorted(t, "right") / len(each) for each in self._samples]
        below, size = np.mean(shares, axis=0), sum(map(len, self._samples))
        binomial = 5 * np.sqrt(below * (1 - below) / size)
        return Tails(below, 1 - below, np.minimum(binomial, _doubt(shares)) + 25 / size)

    def moments(self):
        """None if rare draws decide them."""
        if not stats.kurtosis(self._samples[0]) < 10:
            return None
        found = ([moment(each) for each in self._samples] for moment in (np.mean, np.std))
        return Moments(*((np.mean(v) - _doubt(v), np.mean(v) + _doubt(v)) for v in found))


def _doubt(estimates):
    return 8 * stats.sem(estimates, axis=0)
