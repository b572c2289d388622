"""Fixed quasi-random points, in chunks of independent replicates that show the error."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pyprobsparql.deferred import special, stats
from pyprobsparql.numerics.arrays import Floats

REPLICATES = 16
POINTS = 1024
"""Of each replicate in a chunk. The first 2^k chunks together are evenly spread."""
MOST_CHUNKS = 512
STANDARD_ERRORS = 4

_BITS = 30
_KEPT_AXES, _KEPT_CHUNKS = 8, 32


def levels(axis: int, chunk: int) -> Floats:
    """[replicates, points]: one coordinate, between 0 and 1."""
    first, steps, shifts = (each[axis] for each in _sequence(16 << (axis // 16).bit_length()))
    start = np.bitwise_xor.reduce(steps[(chunk >> np.arange(len(steps))) & 1 == 1])
    return np.asarray(((first ^ (start ^ shifts)[:, None]) + 0.5) * 2.0**-_BITS)


def scores(axis: int, chunk: int) -> Floats:
    """The normal scores of `levels`."""
    kept = axis < _KEPT_AXES and chunk < _KEPT_CHUNKS
    return _kept_scores(axis, chunk) if kept else special.ndtri(levels(axis, chunk))


def error_of(estimates: Floats) -> Floats:
    """A bound on the error of the mean, from each replicate's estimate on the first axis."""
    return np.asarray(STANDARD_ERRORS * estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates)))


@lru_cache(_KEPT_AXES * _KEPT_CHUNKS)
def _kept_scores(axis: int, chunk: int) -> Floats:
    return special.ndtri(levels(axis, chunk))


@lru_cache(16)
def _sequence(dimensions: int) -> tuple[NDArray[np.int32], ...]:
    """For each axis: the first points' digits, what each bit of a chunk's number adds to those
    without carry, and each replicate's shift."""
    rng = np.random.default_rng(dimensions)
    sobol = stats.qmc.Sobol(dimensions, bits=_BITS, seed=rng)
    points = [sobol.random(POINTS)]
    for bit in range((MOST_CHUNKS - 1).bit_length()):
        points.append(sobol.fast_forward((POINTS << bit) - sobol.num_generated).random(1))
    digits: NDArray[np.int32] = np.ascontiguousarray(
        (np.vstack(points).T * 2**_BITS).astype(np.int32)
    )
    shifts = rng.integers(2**_BITS, size=(dimensions, REPLICATES), dtype=np.int32)
    return digits[:, :POINTS], digits[:, POINTS:] ^ digits[:, :1], shifts
