"""One TDB2 dataset, with or without the union of its named graphs as the default graph."""

from collections.abc import Callable
from typing import Any, TypeVar

from pyprobsparql.engine import jvm
from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.dataset import Dataset

T = TypeVar("T")


class UnionChoice(Dataset):
    """What one query or update sees of `whole`, whose transactions it borrows."""

    def __init__(self, whole: Dataset, *, union_default_graph: bool) -> None:
        self._whole = whole
        self._union = union_default_graph

    def _transact(self, write: bool, work: Callable[[], T], cancellation: Cancellation | None) -> T:
        def chosen() -> T:
            whole: Any = self._whole.java
            context = whole.getContext().copy()
            context.set(jvm.java("org.apache.jena.tdb2.TDB2").symUnionDefaultGraph, self._union)
            self.java = jvm.java("org.apache.jena.sparql.core.DatasetGraphWrapper")(whole, context)
            return work()

        return self._whole._transact(write, chosen, cancellation)
