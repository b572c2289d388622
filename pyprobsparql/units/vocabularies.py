"""The IRIs of OM-2 and QUDT. Both spell a unit from its parts, so rules read nearly all of them."""

import re
from functools import cache

from pyprobsparql.units.catalog import NAMED, NO_PREFIX, PREFIXES, SI, Term, Terms
from pyprobsparql.vocabulary import PAPER_PREFIXES

OM = PAPER_PREFIXES["om"]
QUDT = "http://qudt.org/vocab/unit/"

_NAMESPACE = re.compile(
    r"(?P<om>om:|https?://www\.ontology-of-units-of-measure\.org/resource/om-2/)"
    r"|unit:|https?://qudt\.org/vocab/unit/"
)
_PREFIXES = {prefix.name: prefix for prefix in (*PREFIXES, NO_PREFIX)}
_OM_NAMES = {named.om.lower(): named for named in NAMED if named.om}
_QUDT_NAMES = {name: named for named in NAMED for name in named.qudt.split()}
_OM_SPELLINGS = {"kiloohm": "kilohm", "megaohm": "megohm"}
_OM_IRREGULAR = {"micron": "micrometre"} | {b: a for a, b in _OM_SPELLINGS.items()}
_OM_POWERS = {"": 1, "square": 2, "cubic": 3, "squared": 2, "tothepower-2": -2}

_IN_OM = """
    millibar microbar decibar kilotonne megatonne kiloelectronvolt megaelectronvolt gigaelectronvolt
    kiloparsec megaparsec milligauss centipoise centistokes millisecond-Angle microsecond-Angle
    squareMetre squareKilometre squareDecimetre squareCentimetre squareMillimetre squareMicrometre
    squareNanometre squareInch-International squareFoot-International squareYard-International
    cubicMetre cubicDecimetre cubicCentimetre cubicMillimetre cubicMicrometre
    reciprocalMetre reciprocalCubicMetre reciprocalSecond-Time reciprocalMinute-Time reciprocalHour
    reciprocalKelvin metrePerSecond-Time centimetrePerSecond-Time millimetrePerSecond-Time
    kilometrePerSecond-Time metrePerMinute-Time millimetrePerMinute-Time kilometrePerHour
    mile-StatutePerHour metrePerSecond-TimeSquared millimetrePerSecond-TimeSquared
    radianPerSecond-Time radianPerSecond-TimeSquared millimetrePerMetre
    newtonMetre millinewtonMetre micronewtonMetre newtonPerMetre newtonPerSquareMetre
    kilogramPerCubicmetre gramPerCubicCentimetre gramPerLitre milligramPerLitre microgramPerLitre
    gramPerKilogram milligramPerKilogram kilogramPerSquareMetre gramPerSquareMetre
    kilogramSquareMetre kilogramPerSecond-Time kilogramPerMole cubicMetrePerSecond-Time litrePerHour
    molePerLitre millimolePerLitre micromolePerLitre nanomolePerLitre cubicMetrePerMole
    pascalSecond-Time squareMetrePerSecond-Time wattHour kilowattHour ampereHour milliampereHour
    jouleSecond-Time joulePerKelvin joulePerKilogram joulePerMole joulePerKelvinKilogram
    joulePerKelvinMole wattPerSquareMetre wattPerMetreKelvin wattPerSquareMetreKelvin kelvinPerWatt
    wattSquareMetre metreKelvin voltPerMetre amperePerMetre faradPerMetre henryPerMetre ohmMetre
    siemensPerMetre coulombMetre coulombPerKilogram coulombPerCubicmetre lumenPerWatt
    candelaPerSquareMetre metreKilogramPerSecond-Time
"""
_IN_QUDT = """
    MicroIN MilliTORR KiloLB_F KiloCAL_TH KiloVA MegaVA MilliGALILEO MicroGALILEO IN3 FT3 MilliM4
    CentiM4 M4 IN4 PER-CentiM PER-MilliM PER-MOL PER-DEG_C REV-PER-MIN REV-PER-SEC DEG-PER-SEC
    FT-PER-SEC FT-PER-MIN IN-PER-SEC IN-PER-MIN FT-PER-SEC2 MicroM-PER-M
    N-PER-MilliM2 N-PER-CentiM2 KiloN-PER-M2 N-PER-MilliM KiloN-PER-M KiloN-M N-CentiM N-SEC
    N-M-PER-RAD LB_F-FT LB_F-IN OZ_F-IN KiloGM_F-M KiloGM_F-PER-CentiM2 KiloGM_F-PER-MilliM2
    LB_F-PER-IN2 LB_F-PER-FT2 LB_F-PER-IN LB-PER-FT3 LB-PER-IN3 KiloGM-PER-L GM-PER-MilliL
    GM-PER-MOL MicroGM-PER-M3 MilliGM-PER-DeciL KiloGM-PER-HR GM-PER-SEC L-PER-SEC L-PER-MIN
    MilliL-PER-MIN M3-PER-HR GAL_US-PER-MIN FT3-PER-MIN MilliPA-SEC MilliM2-PER-SEC MegaW-HR
    KiloJ-PER-KiloGM MegaJ-PER-KiloGM KiloJ-PER-MOL KiloJ-PER-KiloGM-K J-PER-M2 BTU_IT-PER-HR
    MicroS-PER-CentiM MilliS-PER-CentiM OHM-CentiM KiloV-PER-M MilliV-PER-V
    M3-PER-KiloGM-SEC2 A-PER-J C-M2 C-PER-MOL C2-M2-PER-J C4-M4-PER-J3 PER-GigaEV2
    HZ-PER-K HZ-PER-T HZ-PER-V J-PER-T J-PER-T2 J-M-PER-MOL K-PER-T MegaHZ-PER-T
    MegaEV-FemtoM V-PER-M2 W-PER-M2-K4 W-M2-PER-SR EV-PER-K EV-PER-T EV-SEC PER-M-K
    PER-T-M PER-T-SEC
"""
"""The products that we give an IRI. A rule would also spell many that neither vocabulary has."""


def read(iri: str) -> tuple[str, Terms] | None:
    """The IRI in full and its terms. `om:` and `unit:` stand for the namespaces."""
    namespace = _NAMESPACE.match(iri)
    if namespace is None:
        return None
    name = iri[namespace.end() :]
    terms = read_om(name) if namespace["om"] else _read_qudt(name)
    whole = iri if "/" in iri else (OM if namespace["om"] else QUDT) + name
    return (whole, terms) if terms else None


def iri_of(terms: Terms) -> str | None:
    """OM's IRI, as in the paper's graphs, or else QUDT's."""
    return _iris().get(frozenset(terms))


def listed() -> set[str]:
    """The IRIs that we give, and QUDT's for the common units that we give OM's. More are read."""
    common = (
        prefix + named.qudt
        for named in SI
        for prefix in ("Giga", "Mega", "Kilo", "Hecto", "Centi", "Milli", "Micro", "Nano")
    )
    named = (name for each in NAMED for name in each.qudt.split())
    products = ("M2", "M3", "MilliM2", "MilliM3", "N-M", "M-PER-SEC", "M-PER-SEC2", "RAD-PER-SEC")
    om = {OM + each.om for each in NAMED if each.om}
    return {*_iris().values(), *om, *(QUDT + name for name in (*common, *named, *products))}


def read_om(name: str) -> Terms | None:
    name = _OM_IRREGULAR.get(name, name)
    terms, sign, at = [], 1, 0
    while at < len(name):
        part = _om_part().match(name, at)
        if part is None:
            return None
        per, inverse, before, prefix, named, after = (text.lower() for text in part.groups(""))
        if per and name.startswith("reciprocal"):  # its name does not say how far that reaches
            return None
        sign = -1 if per or inverse else sign
        power = sign * _OM_POWERS[before] * _OM_POWERS[after]
        terms.append(Term(_PREFIXES[prefix], _OM_NAMES[named], power))
        at = part.end()
    return tuple(terms)


@cache
def _om_part() -> re.Pattern[str]:
    """The longest name wins, and no prefix is tried first: `millimetreOfMercury` is one name."""
    names = "|".join(sorted(_OM_NAMES, key=len, reverse=True))
    return re.compile(
        rf"(?ai:(per)??(reciprocal)?(square|cubic)?({'|'.join(sorted(_PREFIXES))})({names})"
        r"(squared|tothepower-2)?)(?=[A-Z]|\Z)"
    )


def _read_qudt(name: str) -> Terms | None:
    terms, sign = [], 1
    for text in name.split("-"):
        if text == "PER":
            sign = -1
        elif text in _QUDT_NAMES:
            terms.append(Term(NO_PREFIX, _QUDT_NAMES[text], sign))
        else:
            part = re.fullmatch(r"([A-Z][a-z]+)?([A-Z].*?)([2-6]?)", text)
            if not part or part[2] not in _QUDT_NAMES or (part[1] or "").lower() not in _PREFIXES:
                return None
            prefix = _PREFIXES[(part[1] or "").lower()]
            terms.append(Term(prefix, _QUDT_NAMES[part[2]], sign * int(part[3] or 1)))
    return tuple(terms)


@cache
def _iris() -> dict[frozenset[Term], str]:
    prefixed = (
        prefix.name + named.om
        for named in SI
        for prefix in PREFIXES
        if -24 <= prefix.exponent <= (0 if named.om.endswith("radian") else 24)
    )
    om = [
        *(named.om for named in NAMED if named.om and named.symbol != "HV"),
        *(_OM_SPELLINGS.get(name, name) for name in prefixed),
        *_IN_OM.split(),
    ]
    qudt = [*(named.qudt.split()[0] for named in NAMED if named.qudt), *_IN_QUDT.split()]
    return {frozenset(_read_qudt(name) or ()): QUDT + name for name in qudt} | {
        frozenset(read_om(name) or ()): OM + name for name in om
    }
