"""As much of SPARQL's lexer as it takes to tell keywords and brackets from the text around them."""

import re
from collections.abc import Iterator

from pyprobsparql.cancellation import checkpoint

_LETTER = r"\w\u00b7\u00c0-\u167f\u1681-\u1fff\u200c\u200d\u203f\u2040\u2070-\u218f\u2c00-\u2fef"
_LETTER += r"\u3001-\ud7ff\uf900-\ufefe\uff00-\ufffd\U00010000-\U000effff"

# Every quantifier is possessive and an unclosed string is still a token, so time is linear.
_TOKEN = re.compile(
    rf"""
      (?P<comment> \#[^\r\n]*+ )
    | (?P<string>  '''(?:[^'\\]++|\\.|'(?!''))*+(?:''')?
                 | \"\"\"(?:[^"\\]++|\\.|"(?!""))*+(?:\"\"\")?
                 | '(?:[^'\\\r\n]++|\\.)*+'?
                 | "(?:[^"\\\r\n]++|\\.)*+"? )
    | (?P<iri>     <[^<>"{{}}|^`\x00-\x20]*+> )
    | (?P<variable> [?$][{_LETTER}]++ )
    | (?P<language> @[a-zA-Z][a-zA-Z0-9-]*+ )
    | (?P<word>    [{_LETTER}][{_LETTER}.-]*+(?!:) )
    | (?P<name>    (?:[{_LETTER}][{_LETTER}.-]*+)? : (?:(?!\.)(?:[{_LETTER}:%.-]++|\\.)*+)? )
    | (?P<open>    [({{\[] | <<(?!\() )
    | (?P<close>   [)}}\]] | (?<!\))>> )
    | (?P<comma>   , )
    | (?P<foreign> [^\x00-\x7f] )
    """,
    re.VERBOSE | re.DOTALL,
)

Token = re.Match[str]


def tokens(text: str) -> Iterator[Token]:
    """The tokens of a query, each of the kind `lastgroup`. Operators and spaces are left out."""
    for count, token in enumerate(_TOKEN.finditer(text), 1):
        if count % 1024 == 0:
            checkpoint()
        yield token


def variables(text: str) -> set[str]:
    """The names of the variables in a query."""
    return {token[0][1:] for token in tokens(text) if token.lastgroup == "variable"}
