"""What a column's title says: of which quantity, in which role, and in which unit."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

from pyprobsparql.tables import scales

_WORDS = {
    "value": "value values val mean average avg measured measurement actual result estimate est "
    "reading observed certified wert messwert istwert ist mittelwert mittel valeur moyenne",
    "spread": "sd std stdev stddev stdv sdev sigma \u03c3 se sem stderr unc uncert uncertainty "
    "uncertainties rsd cv moe standardabweichung stabw unsicherheit messunsicherheit incertitude "
    "incertidumbre incertezza ecart écart ±",
    "standard": "sd std stdev stddev stdv sdev sigma \u03c3 se sem stderr rsd cv standard "
    "standardabweichung stabw",
    "error": "err error errors stat sys syst dev deviation abweichung fehler erreur",
    "low": "lo low lower min minimum minus neg below down lb lcl lwr untere unten",
    "high": "hi high upper max maximum plus pos above up ub ucl upr obere oben",
    "confidence": "ci conf confidence credible",
    "expanded": "expanded exp erweiterte élargie",
    "relative": "rel relative relativ rsd cv pct percent",
    "nominal": "nominal nom target tol tolerance spec specification lsl usl ltl utl setpoint "
    "soll sollwert nennmaß nennmass toleranz otg utg",
    "unit": "unit units uom einheit unité unite unidad",
    "coverage": "k coverage erweiterungsfaktor",
    "variance": "var variance varianz",
    "count": "n count dof df anzahl",
    "name": "id no nr num number serial sn code name label part sample specimen lot batch item "
    "article drawing version rev revision zip teil probe nummer",
    "characteristic": "characteristic feature dimension parameter param property quantity "
    "measurand analyte element variable metric attribute measurement test merkmal messgröße",
    "time": "time year date day month timestamp epoch jd mjd",
    "counter": "run rep replicate repeat trial reading order",
    "filler": "combined abs absolute of the in bound limit interval factor type",
}
_ROLES = {role: frozenset(words.casefold().split()) for role, words in _WORDS.items()}
_TOPICS = {"name", "characteristic", "time", "counter"}  # whose words stay in the stem
_VOCABULARY = frozenset().union(*(_ROLES[role] for role in _ROLES.keys() - _TOPICS))
# Alone, these are as likely to be a quantity's own name, or part of it.
_NAMES = frozenset({"k", "n", "exp", "type", "factor", "count", "pos", "up", "down", "df"})

_WORD = re.compile(r"±|[^\W_]+")
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_PLUS_MINUS = re.compile(r"\+ ?/? ?[-\u2212]")
_FACTOR = re.compile(
    r"(?<![^\W_])(?:k ?[=_]? ?([1-9](?:[.,]\d+)?)"
    r"|([1-3])[ _-]?(?:\u03c3|sigma|sig|s|sd|se|sem))(?![^\W_])",
    re.IGNORECASE,
)
_LEVEL = re.compile(
    r"(?<![\d.])(68|9[059])(?: ?%|(?=[ _]?ci))|(?:(?<=ci)|(?<=ci[ _])|(?<=\bu))(68|9[059])\b",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_AFTER_A_SIGN = re.compile(r"(?:\s/\s?|,\s|\sin\s)(\S.*)$")
_LAST_WORD = re.compile(r"(?<=\w)(?:[\s_]|/(?=\S\S))([^\s_]+)$")
# Without brackets, `year` and `bar` are words first. An import itself knows no single letter there.
_SYMBOL = re.compile(r"[mgNVWJK%°]|deg[CF]?|.+[/^].+|.+[²³]")
_DEGREES = re.compile(r"(?:deg(?:rees?)?\.? ?|º)?([CF])")

# Joined to a value's title: `pl_orbpererr1` is above, and `err2` below, in NASA's archives.
_AFFIXES = {
    "high": "err1 errp perr ehi errhi errup errmax errplus",
    "low": "err2 errm merr elo errlo errlow errmin errminus",
    "spread": "stddev stdev sigma std unc sig sd se \u03c3",
    "error": "error err delta u s e d δ",
}


@dataclass(frozen=True)
class Title:
    """`Length SD (µm, k=2)` has the stem `Length`, the role `spread`, a unit and a coverage."""

    stem: tuple[str, ...]
    words: tuple[str, ...]
    roles: frozenset[str]
    unit: str | None
    coverage: float | None

    def key(self) -> str:
        """The same for the columns of one quantity."""
        return "".join(self.stem).casefold()

    def says(self, *roles: str) -> bool:
        return not self.roles.isdisjoint(roles)

    def is_naming(self) -> bool:
        """Whether it is a title that ids and codes have: `Part no`, but not `Part length`."""
        words = [word.casefold() for word in self.words]
        return bool(words) and (words[-1] in _ROLES["name"] or words[0] == "id")

    def is_standard(self) -> bool:
        """Whether it leaves no doubt that it is one standard deviation."""
        return self.coverage == 1 or "u" in self.words or self.says("standard")

    def affixed(self) -> Iterator[tuple[str, str]]:
        """Each role and key that this is if its words ran together, as in `sHe` or `e_Vmag`."""
        whole = "".join(self.words).casefold()
        for role, affixes in _AFFIXES.items():
            for affix in affixes.split():
                if whole.startswith(affix):
                    yield role, whole.removeprefix(affix)
                if whole.endswith(affix) and affix not in "sdeδ":
                    yield role, whole.removesuffix(affix)


def read(text: str) -> Title:
    """Take a title apart. What is not known stays in its stem."""
    text = _PLUS_MINUS.sub("±", " ".join(text.split()))
    roles: set[str] = set()
    coverage = None
    if factor := _FACTOR.search(text):
        # A lone `k1` is a constant's name, and `2s` may be a time.
        rest = _FACTOR.sub(" ", text, 1)
        if factor[2] or "=" in factor[0] or _roles(_words(rest)) & {"spread", "error"}:
            coverage, text = float((factor[1] or factor[2]).replace(",", ".")), rest
            roles.add("spread")
    if level := _LEVEL.search(text):
        text = _LEVEL.sub(" ", text, 1)
        roles.add("confidence")
        coverage = coverage or round(NormalDist().inv_cdf(0.5 + int(level[1] or level[2]) / 200), 2)
    text, unit = _without_unit(text.strip())
    words = _words(re.sub(r"^[+]|[+]$", " plus ", re.sub(r"^-|-$", " minus ", text.strip())))
    roles |= _roles(words)
    if "U" in words and "error" in roles:
        roles.add("expanded")
    marks = _VOCABULARY | {"u"} if roles & {"spread", "error"} else _VOCABULARY - _NAMES
    stem = tuple(word for word in words if word.casefold() not in marks)
    return Title(stem, words, frozenset(roles), unit, coverage)


def _words(text: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(_HUMP.sub(" ", unicodedata.normalize("NFC", text))))


def _roles(words: tuple[str, ...]) -> set[str]:
    folded = {word.casefold() for word in words}
    roles = {role for role, known in _ROLES.items() if folded & known}
    if "error" in roles and "standard" in folded:
        roles.add("spread")
    if folded & {"u", "uc"} or folded == {"s"}:  # or a voltage, or uranium: its place will tell
        roles.add("error")
    return roles


def _without_unit(text: str) -> tuple[str, str | None]:
    places = [*_BRACKETED.finditer(text)][::-1]
    if re.match(r"(?:[uUs\u03c3]|u_?c|sd|SD)\(", text):  # u(m) is the uncertainty of m
        del places[-1:]
    if after := _AFTER_A_SIGN.search(text):
        places.append(after)
    last = _LAST_WORD.search(text)
    if last and (_SYMBOL.fullmatch(last[1]) or last[1] == scales.unit_in_title(text)):
        places.append(last)
    for place in places:
        unit = place[1].strip(" ,;").removeprefix("in ")
        degrees = _DEGREES.fullmatch(unit)
        if degrees and (len(unit) > 1 or re.match(r"(?i).*temp|t\b", text)):
            unit = f"°{degrees[1]}"
        if unit and unit.casefold() not in ("sd", "se", "min", "u") and scales.unit_in(unit):
            return text[: place.start()] + " " + text[place.end() :], unit
    return (text[:-1], "%") if text.endswith("%") else (text, None)
