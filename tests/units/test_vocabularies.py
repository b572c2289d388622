"""Every unit that we know, against the factors that OM-2 and QUDT publish."""

import gzip
import math
import re
from xml.etree import ElementTree

import pytest

from pyprobsparql.units import UnitError, conversion, resolve, vocabularies
from pyprobsparql.units.catalog import NAMED
from pyprobsparql.units.vocabularies import OM, QUDT

BASES = {"A": "mol", "E": "A", "L": "m", "I": "cd", "M": "kg", "H": "K", "T": "s"}
RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"

WRONG_IN_OM = {"microsecond-Angle", "gramPerKilogram"}
"""Its definitions of these are off by a factor of 1,000."""

ROUNDED_IN_OM = {"millimetreOfMercury"}
"""It gives six digits. QUDT gives them all."""

UNDEFINED_IN_OM = {
    "squareMile-Statute",
    "unifiedAtomicMassUnit",
    "nanounifiedAtomicMassUnit",
    "unifiedAtomicMassUnitPerCubicAngstrom",
    "BritishThermalUnit-InternationalTable",
    "calorie-InternationalTable",
    "calorie-Thermochemical",
}
"""Its definitions of these do not lead to SI. QUDT's do."""


@pytest.fixture(scope="module")
def qudt(shared):
    """The properties of each unit. rdflib would take ten seconds to read them."""
    text = gzip.decompress((shared / "data/units/qudt-units.ttl.gz").read_bytes()).decode()
    return {
        QUDT + block.split()[0]: dict(re.findall(r"^  qudt:(\w+) (\S+)", block, re.MULTILINE))
        for block in text.split("\nunit:")[1:]
    }


@pytest.fixture(scope="module")
def om(shared):
    root = ElementTree.fromstring(
        gzip.decompress((shared / "data/units/om-2.0.rdf.gz").read_bytes())
    )
    things = {}
    for element in root:
        properties = things.setdefault(element.get(RDF + "about"), {})
        for child in element:
            properties[child.tag.rpartition("}")[2]] = child.get(RDF + "resource") or child.text
    return things


def in_si(iri, powers):
    """Our factor to the SI unit of these powers. Neither vocabulary counts angles."""
    si = " ".join(f"{base}^{power}" for base, power in powers.items() if power)
    for angle in ("", *(f"rad^{power}" for power in (1, -1, 2, -2, 4, -4))):
        try:
            return conversion(iri, f"{si} {angle}".strip() or "1")
        except UnitError:
            continue
    return None


def is_scale(iri):
    return not all(term.named.definition for term in resolve(iri).terms)


def test_every_unit_of_qudt_that_we_read_has_its_factor_offset_and_dimension(qudt):
    known = [iri for iri in qudt if resolve(iri) and not is_scale(iri)]
    wrong = {}
    for iri in known:
        vector = re.findall(r"([AELIMHT])(-?\d+)", qudt[iri]["hasDimensionVector"])
        powers = {BASES[letter]: int(power) for letter, power in vector}
        if any(term.named.symbol == "rev" for term in resolve(iri).terms):
            powers["rad"] = sum(t.power for t in resolve(iri).terms if t.named.symbol == "rev")
        ours = in_si(iri, powers)
        factor = float(qudt[iri].get("conversionMultiplier", "nan"))
        offset = float(qudt[iri].get("conversionOffset", 0)) * factor
        if ours != pytest.approx((factor, offset), rel=2e-6, abs=0):
            wrong[iri.removeprefix(QUDT)] = (ours, factor, offset)
    assert len(known) > 2000
    assert wrong == {}


def om_size(om, iri):
    """The factor to SI and the powers of its base units, by OM's own definitions."""
    bases = {"metre": "m", "kilogram": "kg", "second-Time": "s", "ampere": "A", "kelvin": "K"}
    bases |= {"mole": "mol", "candela": "cd", "radian": "rad"}
    name, unit = iri.removeprefix(OM), om.get(iri, {})
    if name in bases:
        return 1, {bases[name]: 1}
    if name == "one":
        return 1, {}
    links = {"hasUnit": 1, "hasTerm1": 1, "hasTerm2": 1, "hasNumerator": 1, "hasDenominator": -1}
    links["hasBase"] = int(unit.get("hasExponent", 1))
    factor = float(om[unit["hasPrefix"]]["hasFactor"] if "hasPrefix" in unit else 1)
    factor *= float(unit.get("hasFactor", 1)) if links.keys() & unit.keys() else math.nan
    powers = {}
    for link in links.keys() & unit.keys():
        size, parts = om_size(om, unit[link])
        factor *= size ** links[link]
        for base, power in parts.items():
            powers[base] = powers.get(base, 0) + power * links[link]
    return factor, powers


def test_every_unit_of_om_that_we_read_has_its_factor_and_dimension(om):
    known = [iri for iri in om if iri and resolve(iri) and not is_scale(iri)]
    wrong = {}
    for iri in known:
        factor, powers = om_size(om, iri)
        ours = in_si(iri, powers)
        if ours is None or ours.factor != pytest.approx(factor, rel=2e-6, abs=0):
            wrong[iri.removeprefix(OM)] = (ours, factor, powers)
    assert len(known) > 900
    assert set(wrong) == WRONG_IN_OM | ROUNDED_IN_OM | UNDEFINED_IN_OM, wrong


def test_every_iri_that_we_give_exists(om, qudt):
    given = {*vocabularies._iris().values()}
    given |= {QUDT + name for named in NAMED for name in named.qudt.split()}
    given |= {OM + named.om for named in NAMED if named.om and named.symbol != "HV"}
    assert sorted(given - om.keys() - qudt.keys()) == []
    assert not [iri for iri in given if resolve(iri) is None]
    assert frozenset() not in vocabularies._iris()


def test_the_symbol_of_every_iri_reads_as_the_same_unit(om, qudt):
    units = filter(None, map(resolve, filter(None, [*om, *qudt])))
    assert [unit for unit in units if resolve(unit.symbol) != unit] == []
