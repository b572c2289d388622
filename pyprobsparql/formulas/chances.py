"""Probabilities with their errors, and the accuracy that is promised for them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet

ABSOLUTE_ERROR = 5e-4
RELATIVE_ERROR = 0.05
LEAST = 1e-12
"""Below this probability, the error is no longer relative."""


class Chance(NamedTuple):
    """For each row, that a condition holds and that it does not, each with its digits."""

    yes: Floats
    no: Floats
    error: Floats

    @classmethod
    def unknown(cls, size: int) -> Chance:
        return cls(np.full(size, 0.5), np.full(size, 0.5), np.ones(size))

    @classmethod
    def certain(cls, holds: Any, size: int) -> Chance:
        yes = np.broadcast_to(holds, size).astype(np.float64)
        return cls(yes, 1 - yes, np.zeros(size))

    def denied(self) -> Chance:
        return Chance(self.no, self.yes, self.error)

    def both(self, other: Chance) -> Chance:
        """Of this and an independent condition."""
        error = self.error * (other.yes + other.error) + other.error * self.yes
        return Chance(self.yes * other.yes, self.no + self.yes * other.no, error)

    def both_anyhow(self, other: Chance) -> Chance:
        """Of this and a condition that may depend on it: the middle of Frechet's bounds."""
        most = np.minimum(self.yes, other.yes)
        doubt = np.minimum(most, np.minimum(self.no, other.no)) / 2
        no = np.maximum(self.no, other.no) + doubt
        # A part that is all but impossible settles it, however little is known of the other.
        ceiling = np.minimum(self.yes + self.error, other.yes + other.error)
        return Chance(most - doubt, no, np.minimum(doubt + self.error + other.error, ceiling))

    @quiet
    def against(self, other: Chance) -> Chance:
        """Of this, given that either it or the other holds. The two exclude each other."""
        whole = self.yes + other.yes
        error = (self.error * other.yes + other.error * self.yes) / whole / whole
        sound = self.error + other.error < 0.1 * whole
        return Chance(self.yes / whole, other.yes / whole, np.where(sound, error, 1.0))

    def misses(self, share: float = 1.0) -> Mask:
        """The rows whose error is past this share of the promise."""
        return np.asarray(~(self.error <= share * allowed(np.minimum(self.yes, self.no))))

    def improve(self, rows: Indices, other: Chance) -> None:
        """In these rows, take the other's values where its error is less."""
        better = (other.error < self.error[rows]) & np.isfinite(other.yes)
        for ours, theirs in zip(self, other, strict=True):
            ours[rows[better]] = theirs[better]


def allowed(tail: Any) -> Any:
    """The error that is promised, given the lesser of p and 1 - p."""
    return np.minimum(ABSOLUTE_ERROR, RELATIVE_ERROR * np.maximum(tail, LEAST))
