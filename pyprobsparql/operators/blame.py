"""Errors of some rows, told in terms of the batch that those were taken from."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.numerics.arrays import Indices


@contextmanager
def blaming(rows: Indices | None, size: int) -> Iterator[None]:
    """Inside, row i stands for `rows[i]` of `size` rows. With None, any error blames them all."""
    try:
        yield
    except DistributionError as error:
        if rows is None:
            raise DistributionError(str(error)) from error
        blamed = rows if error.rows is None else rows[error.rows]
        raise DistributionError(str(error), np.isin(np.arange(size), blamed)) from error
