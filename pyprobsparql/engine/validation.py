"""Finds the ill-formed distributions in an RDF document, without holding it in memory."""

import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyprobsparql.engine import jvm, streams
from pyprobsparql.engine.access import Access
from pyprobsparql.engine.calls import Cancellation, call
from pyprobsparql.engine.sources import Progress, Reader, Source
from pyprobsparql.families import literals
from pyprobsparql.families.registry import datatypes

_SINK = "org.probsparql.storage.TypedLiterals"


@dataclass(frozen=True)
class IllFormed:
    """A literal that is no distribution, with its subject and predicate as in N-Triples."""

    subject: str
    predicate: str
    reason: str


@dataclass(frozen=True)
class Validated:
    """How many distribution literals a document holds, and what its parser warned of."""

    literals: int
    warnings: tuple[str, ...]


def validate(
    source: Source,
    report: Callable[[IllFormed], None],
    progress: Callable[[Progress], None] | None = None,
) -> Validated:
    """Report each ill-formed literal, in the document's order. Bad RDF is a `DataError`."""
    cancellation = Cancellation()
    count = 0

    def check(batch: Any) -> None:
        nonlocal count
        rows = json.loads(str(batch))
        count += len(rows)
        for row, reason in sorted(_reasons(rows).items()):
            report(IllFormed(rows[row][0], rows[row][1], reason))

    def work() -> Validated:
        with streams.callback(f"{_SINK}$Batches", "accept", check) as batches:
            sink = jvm.java(_SINK)(list(datatypes()), batches)
            parser = Access.OWNER.java().parser(sink, cancellation.java)
            try:
                Reader(parser, progress).read(source)
            finally:
                sink.flush()
        return Validated(count, tuple(map(str, parser.warnings())))

    return call(work, cancellation)


def _reasons(rows: list[list[str]]) -> dict[int, str]:
    by_datatype: defaultdict[str, list[int]] = defaultdict(list)
    for row, (_, _, datatype, _) in enumerate(rows):
        by_datatype[datatype].append(row)
    return {
        members[index]: failure.reason
        for datatype, members in by_datatype.items()
        for failure in literals.parse(datatype, [rows[row][3] for row in members]).failures
        for index in failure.rows.tolist()
    }
