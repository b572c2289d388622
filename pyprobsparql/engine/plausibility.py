"""What is well-formed in a graph of measurements, and yet doubtful.

A document may state the parts of a measurement in any order. So the little that the checks need
waits in a temporary SQLite database, which joins it at the end and spills to disk when it is large.
"""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice, starmap

import numpy as np

from pyprobsparql import units
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.operators import values
from pyprobsparql.stacks.column import each_part
from pyprobsparql.stacks.stack import Stack
from pyprobsparql.vocabulary import PAPER_PREFIXES, UQ, XSD

MOST_OUTSIDE = 0.01
FAR_TAIL = 1e-6
"""4.75 deviations of a Gaussian, which honest readings pass about twice in a million."""

_LISTED = 20
_UNITS_LISTED = 5

_OM, _QUDT = PAPER_PREFIXES["om"], "http://qudt.org/schema/qudt/"
_HAS_VALUE, _HAS_DOMAIN = f"<{_OM}hasValue>", f"<{UQ}hasDomain>"
_HAS_UNIT = (f"<{_OM}hasUnit>", f"<{_QUDT}hasUnit>")
_MEASURED_BY = f"<{PAPER_PREFIXES['im']}isMeasuredBy>"
HAS_DISTRIBUTION = f"<{UQ}hasDistribution>"
LITERAL_PREDICATES = [predicate[1:-1] for predicate in (_HAS_VALUE, *_HAS_UNIT)]
"""Those whose plain literals the checks read."""

_NOT_NEGATIVE = {
    f"<{UQ}nonNegativeDouble>",
    f"<{UQ}positiveDouble>",
    f"<{XSD}nonNegativeInteger>",
    f"<{XSD}positiveInteger>",
}

# A node is the hash of its text. `owner` is the subject's text, where a warning may need it.
_SCHEMA = """
    CREATE TABLE link (subject INT, predicate INT, object INT, owner TEXT);
    CREATE TABLE unit (node INT, unit INT);
    CREATE TABLE domain (node INT, domain INT);
    CREATE TABLE reading (node INT, name TEXT, value REAL, file INT);
    CREATE TABLE spread (node INT, low REAL, high REAL);
    CREATE TABLE negative (node INT, name TEXT, share REAL, file INT);
"""
_PROPERTIES = """
    WITH measured AS (
        SELECT unit.node, unit, CASE predicate WHEN :by THEN subject ELSE object END AS quantity
        FROM link JOIN unit ON unit.node = object
    )
    SELECT predicate, unit, count(DISTINCT node) FROM measured JOIN link ON object = quantity
    WHERE predicate != :by GROUP BY predicate, unit
"""
_LISTS = """
    SELECT DISTINCT predicate FROM link GROUP BY predicate, subject HAVING min(object) < max(object)
"""
_LOOSE_CHARACTERISTICS = """
    WITH mixed AS (
        SELECT subject FROM link JOIN unit ON node = object
        WHERE predicate = :by AND subject NOT IN (SELECT object FROM link)
        GROUP BY subject HAVING min(unit) < max(unit)
    )
    SELECT owner, unit, count(DISTINCT node) FROM link JOIN unit ON node = object
    WHERE predicate = :by AND subject IN mixed GROUP BY subject, unit
"""
_OUTSIDE = """
    SELECT DISTINCT file, node, name, share, domain FROM negative JOIN domain USING (node)
    ORDER BY share DESC, name
"""
_FAR_OUT = """
    SELECT DISTINCT file, reading.node, name, value, low, high FROM link
    JOIN reading ON reading.node = subject JOIN spread ON spread.node = object
    WHERE predicate = :represented AND value NOT BETWEEN low AND high ORDER BY name, value
"""


class Review:
    """Takes the statements of any number of documents, and then gives its warnings."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript(_SCHEMA)
        self._numbers: dict[str, int] = {}
        self._failure: sqlite3.Error | None = None

    def close(self) -> None:
        self._database.close()

    def add_statements(self, file: str, rows: Iterable[Sequence[str]]) -> None:
        """Rows as `Statements.java` writes them."""
        tables: defaultdict[str, list[tuple[object, ...]]] = defaultdict(list)
        number = self._number
        for subject, predicate, datatype, term in rows:
            node = hash(subject)
            if predicate in _HAS_UNIT:
                tables["unit"].append((node, number(term)))
            elif predicate == _HAS_DOMAIN:
                if term in _NOT_NEGATIVE:
                    tables["domain"].append((node, number(term)))
            elif not datatype:
                is_needed = term.startswith("_:") or predicate == _MEASURED_BY
                owner = _storable(subject) if is_needed else None
                tables["link"].append((node, number(predicate), hash(term), owner))
            elif predicate == _HAS_VALUE:
                with suppress(ValueError):
                    tables["reading"].append((node, _storable(subject), float(term), number(file)))
        for table, found in tables.items():
            self._insert(table, found)

    def add_distributions(self, file: str, subjects: Sequence[str], stack: Stack) -> None:
        """Those that these subjects have by `uq:hasDistribution`."""
        shares = _rows(_negative_share, stack)
        negative = [(subjects[row], share) for row, (share,) in shares if share > MOST_OUTSIDE]
        place = self._number(file)
        self._insert("negative", [(hash(s), _storable(s), share, place) for s, share in negative])
        self._insert("spread", [(hash(subjects[row]), *ends) for row, ends in _rows(_ends, stack)])

    def warnings(self) -> list[str]:
        found: list[str] = []
        try:
            self._database.execute("CREATE INDEX incoming ON link (object)")
            found += _first(self._mixed_units(), "properties are measured in several units")
            found += _first(self._outside(), "distributions lie outside their domains")
            found += _first(self._far_out(), "values lie far out in their distributions")
        except sqlite3.Error as error:
            self._failure = error
        if self._failure:
            found.append(f"units, domains and values were not all checked: {self._failure}")
        return found

    def _mixed_units(self) -> Iterator[str]:
        by, texts = {"by": self._number(_MEASURED_BY)}, list(self._numbers)
        counts: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for predicate, unit, count in self._database.execute(_PROPERTIES, by):
            counts[texts[predicate]][texts[unit]] = count
        for owner, unit, count in self._database.execute(_LOOSE_CHARACTERISTICS, by):
            counts[owner][texts[unit]] = count
        lists = None
        for name, found in sorted(counts.items()):
            ranked = sorted(found, key=lambda unit: (-found[unit], unit))
            if all(units.same(ranked[0], unit) for unit in ranked):
                continue
            if lists is None:
                lists = {texts[predicate] for (predicate,) in self._database.execute(_LISTS)}
            # A link that gives one part several characteristics is expected to mix their kinds.
            if name not in lists or any(starmap(_differ_in_size, combinations(ranked[:100], 2))):
                shown = [f"{found[unit]:,} in {unit}" for unit in ranked[:_UNITS_LISTED]]
                yield (
                    f"{'[]' if name.startswith('_:') else name} is measured in {len(ranked)} "
                    f"units: {', '.join(shown)}{', and more' * (len(ranked) > _UNITS_LISTED)}"
                )

    def _outside(self) -> Iterator[str]:
        texts = list(self._numbers)
        for file, node, name, share, domain in self._database.execute(_OUTSIDE):
            yield (
                f"{texts[file]}: {self._placed(node, name)}: {share:.1%} of the distribution lies "
                f"outside its domain {texts[domain]}"
            )

    def _far_out(self) -> Iterator[str]:
        texts = list(self._numbers)
        links = {"represented": self._number(f"<{UQ}representedBy>")}
        for file, node, name, value, low, high in self._database.execute(_FAR_OUT, links):
            yield (
                f"{texts[file]}: {self._placed(node, name)}: om:hasValue {value!r} is far out in "
                f"the tail of its distribution, which spans {low:.6g} to {high:.6g}"
            )

    def _placed(self, node: int, name: str) -> str:
        """A blank node is named by the nearest IRI that leads to it."""
        if not name.startswith("_:"):
            return name
        for _ in range(8):
            owners = "SELECT subject, owner FROM link WHERE object = ? AND owner NOT NULL"
            node, name = self._database.execute(owners, (node,)).fetchone() or (node, name)
            if not name.startswith("_:"):
                return f"[] under {name}"
        return "[]"

    def _number(self, text: str) -> int:
        return self._numbers.setdefault(text, len(self._numbers))

    def _insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        if rows and not self._failure:
            places = ", ".join("?" * len(rows[0]))
            try:
                self._database.executemany(f"INSERT INTO {table} VALUES ({places})", rows)
            except sqlite3.Error as error:  # such as a full disk, which makes no file invalid
                self._failure = error


def _differ_in_size(a: str, b: str) -> bool:
    with suppress(units.UnitError):
        return units.conversion(a, b) != (1, 0)
    return False


def _storable(name: str) -> str:
    """SQLite refuses a lone surrogate."""
    return name if name.isascii() else name.encode(errors="backslashreplace").decode()


def _first(warnings: Iterator[str], what: str) -> list[str]:
    listed = list(islice(warnings, _LISTED))
    more = sum(1 for _ in warnings)
    return [*listed, f"{more:,} more {what}"] if more else listed


@quiet
def _rows(measure: Callable[[Stack], Floats], stack: Stack) -> list[tuple[int, list[float]]]:
    """The measure of each row that has one."""
    try:
        parts = each_part(stack, measure).parts
    except Exception:  # a plug-in's datatype need do no more than parse
        return []
    return [
        pair for rows, found in parts for pair in zip(rows.tolist(), found.tolist(), strict=True)
    ]


def _negative_share(stack: Stack) -> Floats:
    """The probability that some coordinate is below 0. The sum over them bounds it, for less."""
    stack.require_probabilities()
    below = np.full((len(stack), 1, 1), -math.ulp(0))
    if stack.dimensions == 1:
        return stack.cdf(below)
    share = np.sum([stack.marginal((axis,)).cdf(below) for axis in range(stack.dimensions)], axis=0)
    if len(rows := np.flatnonzero(share > MOST_OUTSIDE)):
        corner = np.zeros((len(rows), 1, stack.dimensions))
        share[rows] = 1 - stack.take(rows).between(corner, corner + np.inf)
    return np.asarray(share)


def _ends(stack: Stack) -> Floats:
    """Where the far tails begin. The slack lets a value stand on a histogram's edge."""
    ends = values.quantile(stack, np.tile([FAR_TAIL, 1 - FAR_TAIL], (len(stack), 1)))
    slack = 1e-3 * np.diff(ends) + 1e-12 * abs(ends)
    return ends + slack * [-1, 1]
