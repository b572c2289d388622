"""Graphs of any number of angle grinders, in the pattern and at the sizes of the paper's.

A grinder has 307 triples: 3 components, 8 characteristics and 24 measurements. The paper gives
those counts and the pattern; how they are made up, and all the values, are our own choice:

    crown gear, which sits on the spindle    4 teeth, each measured by 5 methods; its hardness
    drive gear                               its hardness
    motor                                    its speed and its torque
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.stack import Stack
from pyprobsparql.vocabulary import PAPER_PREFIXES, UQ

DATATYPES = ("gmm", "histogram", "dirichlet")
PREFIXES = {**PAPER_PREFIXES, "ex": "http://example.org/grinders/"}

_TEETH = 4
_TOOTH_METHODS = (
    "im:ComputedTomographyMeasurement",
    "im:StructuredLightMeasurement",
    "ex:LaserScanMeasurement",
    "ex:TactileMeasurement",
    "ex:CaliperMeasurement",
)
_OTHER_METHODS = ("ex:TachometerMeasurement", "ex:BrakeMeasurement", "ex:IndentationMeasurement")
_BINS = 16
_BLOCK = 100  # grinders drawn at a time, each block from a seed of its own
_MEANS = 1000  # the most in one literal, which bounds the memory of a block


class _Quantity(NamedTuple):
    """How true values scatter between parts, and the deviation of one measurement."""

    mean: float
    scatter: float
    deviation: float


_LENGTH = _Quantity(9.88, 0.1, 0.04)
_SPEED = _Quantity(1130, 30, 6)
_TORQUE = _Quantity(0.72, 0.04, 0.02)
_HARDNESS = _Quantity(600, 80, 4)


@dataclass(frozen=True)
class Fleet:
    """A graph of `grinders`, with mixtures of `components` Gaussians.

    `datatype` and `dimensions` are those of the teeth. The other measurements are always
    one-dimensional mixtures, so that R3 and R4 can be asked. A Dirichlet holds the shares of
    `dimensions + 1` kinds of wear. A smaller graph is the start of a larger one of the same seed.
    """

    grinders: int = 10
    components: int = 3
    dimensions: int = 1
    datatype: str = "gmm"
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in (("grinders", 1), ("components", 1), ("dimensions", 1), ("seed", 0)):
            if getattr(self, name) < least:
                raise ValueError(f"{name} must be at least {least}, not {getattr(self, name)}")
        if self.datatype not in DATATYPES:
            raise ValueError(f"the datatype is one of {', '.join(DATATYPES)}: {self.datatype!r}")
        if self.datatype == "histogram" and self.dimensions > 2:
            raise ValueError(f"histograms have 1 or 2 dimensions here, not {self.dimensions}")
        size = self.components * self.dimensions
        limits.check(size, _MEANS, "components times dimensions")

    @property
    def triples(self) -> int:
        return 307 * self.grinders + 8

    def turtle(self) -> Iterator[str]:
        """The graph, piece by piece."""
        yield "".join(f"@prefix {name}: <{iri}> .\n" for name, iri in PREFIXES.items()) + "\n"
        for method in (*_TOOTH_METHODS, *_OTHER_METHODS):
            yield f"{method} rdfs:subClassOf im:Measurement .\n"
        template = _template(self.datatype)
        for start in range(0, self.grinders, _BLOCK):
            numbers = range(start + 1, min(start + _BLOCK, self.grinders) + 1)
            days = np.datetime64("2025-01-01") + np.asarray(numbers) % 365
            for number, day, readings in zip(numbers, days, self._block(start), strict=False):
                yield template.format(*readings, n=number, day=day, station=number % 12 + 1)

    def _block(self, start: int) -> list[list[str]]:
        """For each grinder of a block, the value and the literal of each measurement."""
        values, shapes = np.random.default_rng([self.seed, start]).spawn(2)
        methods = len(_TOOTH_METHODS)
        lengths = values.normal(*_LENGTH[:2], (_BLOCK * _TEETH, 1, self.dimensions))
        # Methods disagree a little on each tooth, and on a few by enough for R2 to find.
        errors = values.normal(0, _LENGTH.deviation / 2, (len(lengths), methods, self.dimensions))
        columns = [self._teeth(shapes, (lengths + errors).reshape(-1, self.dimensions))]
        for quantity in (_HARDNESS, _HARDNESS, _SPEED, _TORQUE):
            centres = values.normal(*quantity[:2], (_BLOCK, 1))
            columns.append(self._mixtures(shapes, centres, quantity.deviation))
        cells = [np.array(_readings(stack), object).reshape(_BLOCK, -1) for stack in columns]
        rows: list[list[str]] = np.hstack(cells).tolist()
        return rows

    def _teeth(self, rng: np.random.Generator, centres: Floats) -> Stack:
        if self.datatype == "dirichlet":
            odds = np.exp((centres - _LENGTH.mean) / _LENGTH.scatter / 2)
            shares = np.hstack([odds, np.ones((len(odds), 1))])
            return Dirichlets.of((1 + 80 * shares / shares.sum(axis=1, keepdims=True)).round(3))
        mixtures = self._mixtures(rng, centres, _LENGTH.deviation)
        return mixtures if self.datatype == "gmm" else _binned(mixtures, centres)

    def _mixtures(self, rng: np.random.Generator, centres: Floats, deviation: float) -> Mixtures:
        """Mixtures with these means, to the few digits that an instrument gives."""
        shape = (len(centres), self.components, centres.shape[1])
        weights = _shares(rng.uniform(1, 3, shape[:2]))
        offsets = rng.normal(0, 0.6 * deviation, shape)
        offsets -= np.sum(weights[..., None] * offsets, axis=1, keepdims=True)
        variances = (deviation * rng.uniform(0.6, 1, shape)) ** 2
        return Mixtures.of(weights, (centres[:, None] + offsets).round(6), variances.round(8))


def _shares(amounts: Floats) -> Floats:
    """Rows that sum to exactly 1, in parts of 1,024 or more: short in decimal, and exact."""
    whole = 2 ** max(10, (8 * amounts.shape[1]).bit_length())
    running = np.cumsum(amounts, axis=1)
    return np.diff(np.round(whole * running / running[:, -1:]), axis=1, prepend=0) / whole


def _binned(mixtures: Mixtures, centres: Floats) -> Histograms:
    """Each mixture's density at the middles of a grid around it."""
    n, d = centres.shape
    steps = _LENGTH.deviation / 2 * (np.arange(_BINS + 1) - _BINS / 2)
    corners = centres.round(2)
    middles = np.stack(np.meshgrid(*[(steps[1:] + steps[:-1]) / 2] * d, indexing="ij"), axis=-1)
    density = np.exp(mixtures.logpdf(corners[:, None] + middles.reshape(-1, d)))
    edges = [(corners[:, [axis]] + steps).round(2) for axis in range(d)]
    return Histograms.of(edges, _shares(density).reshape(n, *[_BINS] * d))


def _readings(stack: Stack) -> list[tuple[str, str]]:
    """The scalar value, which is the mean of the first dimension, and the literal."""
    datatype = stack.datatype.replace(UQ, "uq:")
    return [
        (f'"{value:.4f}"^^xsd:double', f"'{text}'^^{datatype}")
        for value, text in zip(stack.mean()[:, 0].tolist(), stack.lexical_forms(), strict=True)
    ]


@cache
def _template(datatype: str) -> str:
    """One grinder in Turtle, with two gaps for each measurement."""

    def characteristic(part: str, link: str, name: str, unit: str, *methods: str) -> str:
        measurements = [f"ex:{name}-m{place}" for place in range(1, len(methods) + 1)]
        return (
            f"ex:{part}{{n}} {link} ex:{name} .\n"
            f'ex:{name} a im:MeasurableCharacteristic ; rdfs:label "{name}" ;\n'
            f"  im:isMeasuredBy {', '.join(measurements)} .\n"
        ) + "".join(
            f"{measurement} a im:Measurement, {method} ;\n"
            '  ex:station ex:station{station} ; ex:day "{day}"^^xsd:date ;\n'
            f"  om:hasUnit {unit} ; om:hasValue {{}} ; uq:representedBy {measurement}-rv .\n"
            f"{measurement}-rv a uq:RandomVariable ; uq:hasDomain uq:nonNegativeDouble ;\n"
            "  uq:hasDistribution {} .\n"
            for measurement, method in zip(measurements, methods, strict=True)
        )

    text = """
ex:grinder{n} a ag:AngleGrinder ; rdfs:label "grinder {n}" ; ex:serialNumber {n} ;
  ag:hasPart ex:crown{n}, ex:drive{n}, ex:motor{n} .
ex:crown{n} a ag:CrownGear, ag:SpindleGear ; rdfs:label "crown gear {n}" .
ex:drive{n} a ag:DriveGear ; rdfs:label "drive gear {n}" .
ex:motor{n} a ag:Motor ; rdfs:label "motor {n}" ;
  ag:hasSpeedMeasurement ex:speed{n}-m1 ; ag:hasTorqueMeasurement ex:torque{n}-m1 .
"""
    unit = "om:one" if datatype == "dirichlet" else "om:millimetre"
    for place in range(1, _TEETH + 1):
        tooth = f"tooth{{n}}-{place}"
        text += characteristic("crown", "im:hasLengthCharacteristic", tooth, unit, *_TOOTH_METHODS)
        text += f"ex:{tooth} ex:position {place} .\n"
    tachometer, brake, indentation = _OTHER_METHODS
    for part, link, name, unit, method in (
        ("crown", "im:hasHardCharacteristic", "crownHardness", "om:HardnessVickers", indentation),
        ("drive", "im:hasHardCharacteristic", "driveHardness", "om:HardnessVickers", indentation),
        ("motor", "ex:hasCharacteristic", "speed", "om:radianPerSecond-Time", tachometer),
        ("motor", "ex:hasCharacteristic", "torque", "om:newtonMetre", brake),
    ):
        text += characteristic(part, link, name + "{n}", unit, method)
    return text
