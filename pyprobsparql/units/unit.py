"""A unit that we know, and how a text finds it."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache

from pyprobsparql.units import notation, vocabularies
from pyprobsparql.units.catalog import NO_PREFIX, Named, Prefix, Term, Terms

_LONGEST_IRI = 200


@dataclass(frozen=True)
class Unit:
    """Two are equal if they have the same parts, whichever vocabulary named them."""

    symbol: str = field(compare=False)
    iri: str | None = field(compare=False)
    """The IRI that named it, or else one of OM-2 or QUDT, if we know of one."""
    terms: frozenset[Term] = field(repr=False)


@lru_cache(maxsize=4096)
def resolve(text: str) -> Unit | None:
    """The unit for an IRI, a symbol or a name. None if it is unknown or ambiguous."""
    text = text.strip()
    if len(text) > _LONGEST_IRI:
        return None
    iri, terms = vocabularies.read(re.sub(r"\A<(.*)>\Z", r"\1", text)) or (None, None)
    terms = terms or notation.read(text)
    if not terms and re.fullmatch(r"[a-z]{3,}-?[A-Z][\w-]+", text):
        terms = vocabularies.read_om(text)
    if not terms or not _is_sound(terms := _merged(terms)):
        return None
    return Unit(notation.write(terms), iri or vocabularies.iri_of(terms), frozenset(terms))


def symbol(text: str) -> str | None:
    """The symbol of a unit that we know, such as `mm` for OM's or QUDT's millimetre."""
    unit = resolve(text)
    return unit.symbol if unit else None


@cache
def symbols() -> Mapping[str, str]:
    """The symbols of the usual IRIs, for a reader that cannot call `symbol`."""
    return {iri: unit.symbol for iri in sorted(vocabularies.listed()) if (unit := resolve(iri))}


def _merged(terms: Terms) -> Terms:
    """`m m` is `m²`, and `1/s` is `s⁻¹`. `mm/mm` stays, as it says what the ratio is of."""
    powers: Counter[tuple[Prefix, Named, bool]] = Counter()
    for prefix, named, power in terms:
        if named.symbol != "1" or len(terms) == 1:
            powers[prefix, named, power > 0] += power
    return tuple(Term(prefix, named, power) for (prefix, named, _), power in powers.items())


def _is_sound(terms: Terms) -> bool:
    """A scale stands alone, and a temperature with an offset has no prefix."""
    for prefix, named, power in terms:
        if not named.definition and (len(terms), prefix, power) != (1, NO_PREFIX, 1):
            return False
        if "°" in named.symbol[:-1] and prefix != NO_PREFIX:
            return False
    return bool(terms)
