"""The timed queries, their scalar counterparts, and the number of rows that each must give.

Counterparts have the same triple patterns but for the last, which reaches either the distribution
or the scalar value. So the scalar query, too, passes through the random variable.
"""

from typing import NamedTuple

import numpy as np

from scripts.evaluation.graphs import PROLOGUE, Readings
from scripts.evaluation.pairs import reference_jsd

LIMIT, CONFIDENCE = 9.8, 0.9

_VARIABLE = "?m uq:representedBy ?rv . ?rv uq:hasDomain uq:nonNegativeDouble ."
_TEETH = f"""?gear a ag:CrownGear ; im:hasLengthCharacteristic ?tooth .
  ?tooth im:isMeasuredBy ?m . ?m om:hasUnit om:millimetre . {_VARIABLE}"""
_MEASUREMENTS = f"?characteristic im:isMeasuredBy ?m . ?m om:hasUnit ?unit . {_VARIABLE}"
_MOTORS = """?motor a ag:Motor ; ag:hasSpeedMeasurement ?m ; ag:hasTorqueMeasurement ?n .
  ?m uq:representedBy ?rv . ?n uq:representedBy ?rw ."""
_DISTRIBUTION, _VALUE = "?rv uq:hasDistribution ?x .", "?m om:hasValue ?x ."

R2 = f"""{PROLOGUE}SELECT ?tooth ?divergence {{
  ?gear a ag:CrownGear ; im:hasLengthCharacteristic ?tooth .
  ?tooth im:isMeasuredBy ?m . ?m a im:ComputedTomographyMeasurement ; uq:representedBy ?rv .
  ?tooth im:isMeasuredBy ?n . ?n a im:StructuredLightMeasurement ; uq:representedBy ?rw .
  ?rv uq:hasDistribution ?a . ?rw uq:hasDistribution ?b .
  BIND(prob:jsd(?a, ?b) AS ?divergence) FILTER(?divergence > 0.2) }}"""


class Counterparts(NamedTuple):
    uncertain: str
    scalar: str
    rows: int
    scalar_rows: int


def select(columns: str, *patterns: str) -> str:
    return f"{PROLOGUE}SELECT {columns} {{ {' '.join(patterns)} }}"


def retrieval(readings: Readings) -> Counterparts:
    """Every measurement of every tooth."""
    rows = int(readings.named("tooth").sum())
    return Counterparts(
        *(select("?gear ?x", _TEETH, last) for last in (_DISTRIBUTION, _VALUE)), rows, rows
    )


def worn_teeth(readings: Readings, limit: float = LIMIT) -> Counterparts:
    """R1."""
    tests, rows = _thresholds(readings, "tooth", limit)
    return Counterparts(*(select("?gear ?x", _TEETH, test) for test in tests), *rows)


def all_below(readings: Readings) -> Counterparts:
    """R1's filter on every measurement."""
    tests, rows = _thresholds(readings, "", LIMIT)
    return Counterparts(*(select("?m ?x", _MEASUREMENTS, test) for test in tests), *rows)


def bare_filter(readings: Readings) -> Counterparts:
    """R1's filter on one triple pattern, where no join hides its cost."""
    (uncertain, scalar), rows = _thresholds(readings, "", LIMIT)
    return Counterparts(select("?rv ?x", uncertain), select("?m ?x", scalar), *rows)


def power(readings: Readings) -> Counterparts:
    """R3."""
    rows = int(readings.named("speed").sum())
    return Counterparts(
        select(
            "?motor (prob:multiply(?x, ?y) AS ?power)",
            _MOTORS,
            _DISTRIBUTION,
            "?rw uq:hasDistribution ?y",
        ),
        select("?motor (?x * ?y AS ?power)", _MOTORS, _VALUE, "?n om:hasValue ?y"),
        rows,
        rows,
    )


def disagreements(readings: Readings) -> int:
    """The rows of R2, for one-dimensional mixtures."""
    a, b = (readings.mixtures.take(readings.named(f"tooth.*-m{n}-")).pack() for n in (1, 2))
    return int(np.sum(reference_jsd(a, b, points=192) > 0.2))


def _thresholds(readings: Readings, name: str, limit: float) -> tuple[list[str], list[int]]:
    """The CDF filter, and a scalar one that passes as many rows, up to ties. Then their rows."""
    chosen = readings.named(name)
    mixtures, values = readings.mixtures.take(chosen), readings.values[chosen]
    rows = int(np.sum(mixtures.cdf(limit) >= CONFIDENCE))
    cut = np.sort(values)[max(rows - 1, 0)]
    d = mixtures.means.shape[2]
    point = limit if d == 1 else f'"{[limit] * d}"'
    tests = [
        f"{_DISTRIBUTION} FILTER(prob:cdf(?x, {point}) >= {CONFIDENCE})",
        f"{_VALUE} FILTER(?x <= {cut:.4f}e0)",
    ]
    return tests, [rows, int(np.sum(values <= cut))]
