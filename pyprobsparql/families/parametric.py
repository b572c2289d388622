"""What the scalar families with closed forms have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.registry import family_of
from pyprobsparql.families.scalar import Scalars
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet, require
from pyprobsparql.stacks import fields
from pyprobsparql.stacks.fields import Document
from pyprobsparql.stacks.stack import Canonical, Counts, Stack


class Parametrics(Scalars):
    """A family that names which of its parameters are places, and which are sizes."""

    places: ClassVar[tuple[str, ...]] = ()
    """The parameters that move with X, and are compared exactly."""
    sizes: ClassVar[tuple[str, ...]] = ()
    """Those that must be greater than 0."""

    @classmethod
    def of(cls, *parameters: Floats) -> Self:
        if family_of(cls.datatype) is not cls:
            raise DistributionError(f"a plug-in has given <{cls.datatype}> a meaning of its own")
        omitted = cls.optional[len(parameters) + len(cls.optional) - len(cls.parameters) :]
        given = (np.asarray(values, np.float64) for values in parameters)
        return super().of(*given, *(np.zeros(len(parameters[0])) for _ in omitted))

    @classmethod
    def read(cls, documents: Sequence[Document]) -> Self:
        defaults = dict.fromkeys(cls.optional, 0)
        return super().read([defaults | document for document in documents])

    @property
    def columns(self) -> Floats:
        """[parameters, n, 1], to unpack."""
        return self.data.T[..., None]

    def column(self, name: str) -> Floats:
        """[n, 1]."""
        return self.data[:, self.parameters.index(name), None]

    def check(self) -> None:
        for name, values in zip(self.parameters, self.columns, strict=True):
            require(np.isfinite(values), f"{name} is not finite")
            if name in self.sizes:
                fields.positive(values, name)

    @quiet
    def require_measurable(self) -> None:
        """An integral needs doubles that tell the quantiles apart, and that reach the tails."""
        self.require_probabilities()
        x = self.quantile(np.tile([1e-9, 1 - 1e-9], (len(self), 1)))
        require(abs(x) < 1e305, f"the tails of this {self.family} pass a double's range")

    def canonical(self) -> list[Canonical]:
        placed = np.isin(self.parameters, self.places)
        rest = self.data[:, ~placed]
        exact = np.hstack([self.data[:, placed], np.sign(rest)])
        kind = self.datatype, len(self.places)  # a plug-in may have the datatype too
        return [Canonical(np.arange(len(self)), kind, exact, abs(rest))]

    def _canonical_as(self, twins: Mask, other: Stack) -> list[Canonical]:
        """The forms, where the rows that are `twins` denote the same as those rows of `other`."""
        forms = []
        for rows in map(np.flatnonzero, (~twins, twins)):
            if len(rows):
                twin = twins[rows[0]]
                found = other.take(rows).canonical() if twin else self._own_forms(rows)
                forms += [form._replace(rows=rows[form.rows]) for form in found]
        return forms

    def _own_forms(self, rows: Indices) -> list[Canonical]:
        return Parametrics.canonical(self.take(rows))

    def mode_count(self) -> Counts:
        return np.ones(len(self), np.int64)
