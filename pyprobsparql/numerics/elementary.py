"""exp and log as straight-line arithmetic.

A call into the C library keeps a loop scalar. These inline, so that a loop over them runs on vector
registers, about ten times as fast. Both are good to 1e-14.
"""

import math

import numpy as np

from pyprobsparql.numerics.compiled import inline

LN2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in a double's low bits.
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inline
def exp(x: float) -> float:
    """e^x for x < 709, and 0 below -700: 2^k e^r, with Taylor's series for |r| <= ln 2 / 2."""
    shifted = x * (1 / LN2) + _ROUNDER
    r = x - (shifted - _ROUNDER) * LN2
    r2 = r * r
    r4 = r2 * r2
    low = (1 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    value: float = (low + r4 * (middle + r4 * high)) * power
    return value if x > -700 else 0.0


@inline
def log(x: float) -> float:
    """ln x for a normal x > 0, and finite at 0: k ln 2 + 2 atanh(s), with |s| < 0.172."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (k << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    low = (2 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    high = (2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13 + s2 * (2 / 15) + s4 * (2 / 17))
    value: float = np.int32(k) * LN2 + s * (low + s4 * s4 * high)
    return value


@inline
def add_log(top: float, scaled: float, term: float) -> tuple[float, float]:
    """Add e^term to a sum that is held as scaled * e^top, so that it cannot underflow."""
    smaller = exp(-abs(term - top))
    return max(top, term), (scaled * smaller + 1 if term > top else scaled + smaller)
