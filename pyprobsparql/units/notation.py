"""Reads and writes units as engineers do. pint's parser evaluates its text, so it sees none."""

import re
import unicodedata
from collections import Counter
from functools import cache

from pyprobsparql.units.catalog import NAMED, NO_PREFIX, PREFIXES, Named, Term, Terms

_CUSTOMARY = {
    "rpm": "rev/min",
    "mph": "mi/h",
    **{f"{prefix}Wh": f"{prefix}W h" for prefix in ("", "m", "k", "M", "G", "T")},
    **{f"{prefix}Ah": f"{prefix}A h" for prefix in ("", "m")},
}
"""Abbreviations that we also write."""

_ABBREVIATIONS = {
    **_CUSTOMARY,
    **{f"{prefix}Nm": f"{prefix}N m" for prefix in ("", "u", "μ", "m", "c", "d", "da", "k", "M")},
    **{f"{prefix}M": f"{prefix}mol/L" for prefix in "muμn"},
    **{a + b: f"{a} {b}" for a, b in (("N", "mm"), ("N", "cm"), ("N", "s"), ("V", "s"))},
    **{a + b: f"{a} {b}" for a, b in (("Pa", "s"), ("mPa", "s"), ("kg", "K"), ("mol", "K"))},
    **{a + b: f"{a} {b}" for a, b in (("Ω", "m"), ("Ω", "cm"), ("kgf", "m"), ("kgf", "cm"))},
    **dict.fromkeys(("RPM", "Rpm"), "rev/min"),
    **dict.fromkeys(("micron", "microns", "Micron", "Microns"), "um"),
    **dict.fromkeys(("microstrain", "με"), "um/m"),
    **dict.fromkeys(("Mpa", "MPA"), "MPa"),
    **dict.fromkeys(("KPa", "kpa", "KPA"), "kPa"),
    **dict.fromkeys(("KG", "Kg"), "kg"),
    "MM": "mm",
    "CM": "cm",
    "Km": "km",
    "KN": "kN",
    "KW": "kW",
    "KHz": "kHz",
    "cc": "cm^3",
    "rps": "rev/s",
    "kph": "km/h",
    "gpm": "gal/min",
    "cfm": "ft^3/min",
    "psf": "lbf/ft^2",
    "kDa": "kilodalton",
    "kpc": "kiloparsec",
    "Mpc": "megaparsec",
    "mas": "marcsec",
}

_IDIOMS = (
    # The pound of a torque is a force, and the `mK` of a conductivity is no millikelvin.
    (r"(ft|foot|in|inch)[ .·*-]?(?:lb|pound)s?", r"\1 lbf"),
    (r"(?:lb|pound)s?[ .·*-]?(ft|foot|feet|in|inch)", r"lbf \1"),
    (r"oz[ .·*-]?in|in[ .·*-]?oz", "ozf in"),
    (r"(?:lbs?|pounds?)(?:/in\^?2| per square inch)", "psi"),
    (r"([mk]?W|[uμ]m) ?/ ?(?:mK|\(mK\))", r"\1/(m K)"),
    (r"[rU]/min", "rev/min"),
)

_NO_UNITS = frozenset(
    ("c", "RH", "rH", "Rm", "EA", "PA", "PC", "PH", "PN", "QA", "QC", "am", "as", "As")
)
"""On their own these are other things, far more often than they are a prefix and a unit."""

_AMBIGUOUS = re.compile(r"(?<![^\W\d])ms\^?\(?-|/.*(?<![^\W\d])mK|/[^()]*\*")
"""`ms-1` may be m/s, `J/mK` may be per metre, and `kg/m*s` is read both ways."""

_WORD = r"""(?:(?:Δ|delta)?°|[^\W\d])(?:H2O|_90|[^\W\d])*|[%‰"]|′′|1(?!\d)"""  # noqa: RUF001
_FACTOR = re.compile(rf"(?P<before>(?i:square|sq\.?|cubic|cu\.?) )?(?:(?P<word>{_WORD})|\()")
_POWER = re.compile(
    r" ?\^ ?(?:([+-]?\d\d?)|\(([+-]?\d\d?)\))(?!\d)|(-\d|[2-6])(?!\d)| (squared|cubed)\b"
)
_BETWEEN = re.compile(r" ?(/) ?|(?:^| )((?i:per)) | ?[*·⋅∙•×] ?|[ .-]|")
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TAKE_A_BARE_POWER = frozenset(("m", "in", "ft", "yd", "mi", "s"))
"""`mm2` is an area, but `A2` and `T3` are labels."""
_BARE_INVERSES = frozenset(("-1min", "-1h", "-1d", "-1yr", "-1K", "-1mol", "-1g"))

LONGEST = 100
HIGHEST_POWER = 12


class _UnreadableError(Exception):
    pass


def read(text: str) -> Terms | None:
    """The terms of a symbol or a name. All that follows a slash is below it, as in `J/kg K`."""
    if len(text) > LONGEST:
        return None
    text = _plain(text)
    if text in _NO_UNITS or _AMBIGUOUS.search(text):
        return None
    try:
        terms, end = _product(text, 0)
    except _UnreadableError:
        return None
    return terms if end == len(text) else None


def write(terms: Terms) -> str:
    """A symbol that reads as these terms. Where the usual one would not, it has brackets."""
    usual = _customary().get(terms) or _symbol(terms)
    if Counter(read(usual) or ()) == Counter(terms):
        return usual
    return "·".join(f"({_written(term._replace(power=1))}){_exponent(term)}" for term in terms)


def _symbol(terms: Terms) -> str:
    above = [_written(term) for term in terms if term.power > 0]
    below = [_written(term.raised(-1)) for term in terms if term.power < 0]
    if not above or not below or below == ["mK"]:
        return "·".join(map(_written, terms))
    return "·".join(above) + "/" + (below[0] if len(below) == 1 else f"({'·'.join(below)})")


def _written(term: Term) -> str:
    prefix, named = term.prefix, term.named
    symbol = prefix.symbol + named.symbol
    if prefix.symbol and read(symbol) != (Term(prefix, named),):
        symbol = prefix.name + (named.words or named.symbols).split()[0].replace("_", "")
    return symbol + _exponent(term)


def _exponent(term: Term) -> str:
    return str(term.power).translate(_RAISED) if term.power != 1 else ""


def _nfkc(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def _plain(text: str) -> str:
    """One spelling for each sign, and one word for each name."""
    text = _SUPERSCRIPTS.sub(r"^\g<0>", re.sub("[º˚]", "°", text))
    text = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", _nfkc(text)).replace("**", "^")
    text = " ".join(text.split()).removesuffix(".")
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1].strip()
    for idiom, meaning in _IDIOMS:
        if match := re.fullmatch(idiom, text):
            return match.expand(meaning)
    return _phrases().sub(lambda match: _phrase(match[0]), text)


def _phrase(text: str) -> str:
    words = re.split("[ _-]", text)
    singular = "".join([words[0].removesuffix("s"), *words[1:]])
    return singular if _folded(singular) in _words() else "".join(words)


def _product(text: str, at: int) -> tuple[Terms, int]:
    """Reads up to a closing bracket or the end."""
    terms: list[Term] = []
    sign = 1
    while not terms or (at < len(text) and text[at] != ")"):
        between = _BETWEEN.match(text, at)
        if between is None or (between[0] and not terms and not between.lastindex):
            raise _UnreadableError
        if terms and not between[0] and text[at] in "(1":  # a remark, as in `bar(g)`, or a label
            raise _UnreadableError
        sign = -1 if between.lastindex else sign
        factor, at = _factor(text, between.end())
        if factor[0].named.symbol == "1" and (terms or text[at:].lstrip()[:1] not in "/)"):
            raise _UnreadableError
        terms += (term.raised(sign) for term in factor)
    return tuple(terms), at


def _factor(text: str, at: int) -> tuple[Terms, int]:
    start = _FACTOR.match(text, at)
    if start is None:
        raise _UnreadableError
    if start["word"]:
        terms, at = _word(start["word"]), start.end()
    else:
        terms, at = _product(text, start.end())
        if text[at : at + 1] != ")":
            raise _UnreadableError
        at += 1
    power = {"s": 2, "c": 3}[start["before"][0].lower()] if start["before"] else 1
    if after := _POWER.match(text, at):
        in_product = after[0].startswith("-") and (start.start() > 0 or after.end() < len(text))
        usual = terms[-1].named.symbol in _TAKE_A_BARE_POWER or in_product
        if after[3] and not usual and after[3] + terms[-1].named.symbol not in _BARE_INVERSES:
            raise _UnreadableError
        digits = after[1] or after[2] or after[3]
        power *= int(digits) if digits else {"squared": 2, "cubed": 3}[after[4]]
        at = after.end()
    if power != 1 and start["word"] and (len(terms) > 1 or terms[0].named.symbol == "1"):
        raise _UnreadableError  # `Nm2` is not the square of `Nm`
    if not all(0 < abs(term.power * power) <= HIGHEST_POWER for term in terms):
        raise _UnreadableError
    return tuple(term.raised(power) for term in terms), at


def _word(word: str) -> Terms:
    if word in _ABBREVIATIONS:
        return _product(_ABBREVIATIONS[word], 0)[0]
    name = _folded(word)
    term = _symbols().get(word) or _words().get(name) or _words().get(name.removesuffix("s"))
    if term is None:
        raise _UnreadableError
    return (term,)


def _folded(word: str) -> str:
    return word.replace("_", "").lower()


@cache
def _symbols() -> dict[str, Term]:
    """A symbol of its own wins over a prefix on another: `PS` is no petasiemens."""
    prefixed = {
        _nfkc(written + symbol): Term(prefix, named)
        for named in NAMED
        for prefix in PREFIXES
        if prefix.symbol in named.prefixes.split()
        for written in ("µu" if prefix.name == "micro" else [prefix.symbol])
        for symbol in named.symbols.split()
    }
    return prefixed | {
        _nfkc(symbol): Term(NO_PREFIX, named) for named in NAMED for symbol in named.symbols.split()
    }


@cache
def _words() -> dict[str, Term]:
    def names(named: Named) -> list[str]:
        return (named.words or (named.symbols if named.prefixes else "")).split()

    return {
        prefix.name + _folded(word): Term(prefix, named)
        for prefix in (*PREFIXES, NO_PREFIX)
        for named in NAMED
        for word in names(named)
    }


@cache
def _phrases() -> re.Pattern[str]:
    """The names of several words. `deg C` is no degree times a coulomb."""
    phrases = (word for named in NAMED for word in named.words.split() if "_" in word)
    patterns = (word.replace("_", "s?[ _-]?") for word in sorted(phrases, key=len, reverse=True))
    return re.compile(rf"(?<![^\W\d])(?:{'|'.join(patterns)})s?(?![^\W\d])", re.IGNORECASE)


@cache
def _customary() -> dict[Terms, str]:
    return {_word(word): word for word in _CUSTOMARY}
