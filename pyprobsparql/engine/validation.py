"""Finds the ill-formed distributions in an RDF document, without holding it in memory."""

import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyprobsparql.engine import jvm, streams
from pyprobsparql.engine.access import Access
from pyprobsparql.engine.calls import Cancellation, call
from pyprobsparql.engine.plausibility import HAS_DISTRIBUTION, LITERAL_PREDICATES, Review
from pyprobsparql.engine.sources import Progress, Reader, Source
from pyprobsparql.families import literals
from pyprobsparql.families.registry import datatypes

_SINK = "org.probsparql.storage.Statements"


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
    progress: Callable[[Progress], None] | None,
    review: Review,
) -> Validated:
    """Report each ill-formed literal, in the document's order. Bad RDF is a `DataError`.

    `review` gets all that is well-formed.
    """
    cancellation = Cancellation()
    known = set(datatypes())
    count = 0

    def check(batch: Any) -> None:
        nonlocal count
        statements = json.loads(str(batch))
        review.add_statements(source.label, (row for row in statements if row[2] not in known))
        rows = [row for row in statements if row[2] in known]
        count += len(rows)
        for row, reason in sorted(_parse(rows, source.label, review).items()):
            subject, predicate, *_ = rows[row]
            # The label that the parser gives a blank node would not be found in the file.
            report(IllFormed("[]" if subject.startswith("_:") else subject, predicate, reason))

    def work() -> Validated:
        with streams.callback(f"{_SINK}$Batches", "accept", check) as batches:
            sink = jvm.java(_SINK)(list(known), LITERAL_PREDICATES, batches)
            parser = Access.OWNER.java().parser(sink, cancellation.java)
            try:
                Reader(parser, progress).read(source)
            finally:
                sink.flush()
        return Validated(count, tuple(map(str, parser.warnings())))

    return call(work, cancellation)


def _parse(rows: list[list[str]], file: str, review: Review) -> dict[int, str]:
    """The reason for each ill-formed row. The distributions of variables go to the review."""
    alike: defaultdict[tuple[str, bool], list[int]] = defaultdict(list)
    for row, (_, predicate, datatype, _) in enumerate(rows):
        alike[datatype, predicate == HAS_DISTRIBUTION].append(row)
    reasons: dict[int, str] = {}
    for (datatype, of_variables), members in alike.items():
        column = literals.parse(datatype, [rows[row][3] for row in members])
        for places, reason in column.failures:
            reasons |= dict.fromkeys((members[place] for place in places.tolist()), reason)
        for places, stack in column.parts if of_variables else ():
            subjects = [rows[members[place]][0] for place in places.tolist()]
            review.add_distributions(file, subjects, stack)
    return reasons
