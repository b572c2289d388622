"""Results that say in which rows they may mislead."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from pyprobsparql.numerics.arrays import Floats, Mask
from pyprobsparql.stacks.column import Column, Failure, Part
from pyprobsparql.stacks.stack import Stack

V = TypeVar("V", bound=Stack | Floats)


def noted(result: V | Column[V], doubted: Mask, reason: str) -> V | Column[V]:
    """The result, which becomes a column if any row is doubted."""
    if not doubted.any():
        return result
    notice = Failure(np.flatnonzero(doubted), reason)
    if isinstance(result, Column):
        return replace(result, notices=[*result.notices, notice])
    return Column(len(doubted), [Part(np.arange(len(doubted)), result)], notices=[notice])
