"""Distributions in a few characters, for people."""

import math

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.stacks.stack import Stack

_SHOWN = 4


def summaries(stack: Stack) -> list[str]:
    """Each row as `9.81 ± 0.04`, its mean and standard deviation; in brackets for several axes."""
    try:
        means, deviations = (
            stack.mean()[:, :_SHOWN].tolist(),
            np.sqrt(stack.variance()[:, :_SHOWN]).tolist(),
        )
    except DistributionError:  # a plug-in's moments need not exist
        if len(stack) == 1:
            return stack.lexical_forms()
        return [summaries(stack.take(slice(i, i + 1)))[0] for i in range(len(stack))]
    d = stack.dimensions
    texts = [", ".join(map(_plus_minus, *row)) for row in zip(means, deviations, strict=True)]
    more = f", ... {d - _SHOWN} more" if d > _SHOWN else ""
    return texts if d == 1 else [f"[{text}{more}]" for text in texts]


def _plus_minus(mean: float, sd: float) -> str:
    """Two digits of the deviation, and the mean to the same place, less a zero that both end in."""
    if not (0 < sd < math.inf and math.isfinite(mean)):
        return f"{mean:g} ± {sd:g}"
    size = _exponent(max(abs(mean), sd))
    power = 0 if -4 <= size < 12 else size
    places = min(max(0, 1 + power - _exponent(sd)), 16 + power - size)
    centre, spread = (f"{x / 10.0**power:z.{places}f}" for x in (mean, sd))
    if not float(spread):  # far below the mean's last digit
        return f"{mean!r} ± {sd:.2g}"
    if places and centre[-1] == spread[-1] == "0":
        centre, spread = centre[:-1].rstrip("."), spread[:-1].rstrip(".")
    return f"({centre} ± {spread})e{power}" if power else f"{centre} ± {spread}"


def _exponent(x: float) -> int:
    """The power of ten of x, once rounded to two digits."""
    return int(f"{x:.1e}".partition("e")[2])
