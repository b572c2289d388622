"""A scalar distribution that SciPy lacks, behind SciPy's interface. Importing this loads SciPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from pyprobsparql.numerics.arrays import Floats
from pyprobsparql.stacks.stack import Stack


class Adapter(stats.rv_continuous):  # type: ignore[misc]
    """A stack of one. SciPy derives the methods that are not here."""

    def __init__(self, stack: Stack, **options: Any) -> None:
        self.stack = stack
        lo, hi = stack.support()[0]
        super().__init__(**{"a": lo, "b": hi, "name": stack.family, **options})

    def _updated_ctor_param(self) -> dict[str, Any]:
        """What freezing passes to the constructor."""
        return {**super()._updated_ctor_param(), "stack": self.stack}

    def _at(self, method: Callable[[Floats], Floats], x: Floats) -> Floats:
        return method(np.reshape(x, (1, -1, 1)).astype(np.float64)).reshape(np.shape(x))

    def _pdf(self, x: Floats) -> Floats:
        return self._at(self.stack.pdf, x)

    def _logpdf(self, x: Floats) -> Floats:
        return self._at(self.stack.logpdf, x)

    def _cdf(self, x: Floats) -> Floats:
        return self._at(self.stack.cdf, x)

    def _logcdf(self, x: Floats) -> Floats:
        return self._at(self.stack.logcdf, x)

    def _sf(self, x: Floats) -> Floats:
        return self._at(self.stack.sf, x)

    def _ppf(self, p: Floats) -> Floats:
        return self._at(lambda p: self.stack.quantile(p[..., 0]), p)

    def _isf(self, q: Floats) -> Floats:
        return self._at(lambda q: self.stack.at_scores(-special.ndtri(q[..., 0])), q)

    def _stats(self) -> tuple[float, float, None, None]:
        return self.stack.mean().item(), self.stack.variance().item(), None, None
