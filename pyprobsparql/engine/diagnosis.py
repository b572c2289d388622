"""Turns the messages of Jena's parser into ones that point into the text that the user wrote."""

import re
import unicodedata

from pyprobsparql.engine.scanner import Scanned
from pyprobsparql.engine.tokens import tokens
from pyprobsparql.errors import QuerySyntaxError

_PLACE = re.compile(r"(?:\s*\bat |\[|^)line:? (\d+), col(?:umn|:) (\d+)\s*[.:\]]?", re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n|$)")
_MOST_EXPECTED = 6


def diagnose(source: Scanned, message: str) -> QuerySyntaxError:
    """The error for a message about `source.standard()`."""
    places = list(_PLACE.finditer(message))
    if not places:
        return QuerySyntaxError(message)
    place = places[0] if places[0].start() == 0 else places[-1]  # the message may quote the text
    offset = source.original_offset(_offset(source.standard(), int(place[1]), int(place[2])))
    if pasted := _pasted_character(source, offset):
        return pasted
    before, after = message[: place.start()], message[place.end() :]
    if before.startswith("Lexical error"):
        return _lexical(source, offset)
    if not before.startswith("Encountered"):
        return source.error(offset, f"{before} {after}".strip())
    expected = [line.strip().removesuffix(" ...") for line in after.splitlines() if "..." in line]
    hint = f"; expected {' or '.join(expected)}" if 0 < len(expected) <= _MOST_EXPECTED else ""
    if before.startswith('Encountered "<EOF>"'):
        return source.error(len(source.original.rstrip()), f"the text ends too soon{hint}")
    return source.error(offset, f"unexpected {_word_at(source.original, offset)}{hint}")


def check_characters(text: str) -> None:
    """Refuse half of a surrogate pair, which is how Python passes on bytes it could not decode."""
    try:
        text.encode()
    except UnicodeEncodeError as error:
        raise Scanned(text).error(error.start, "this is not Unicode text: use UTF-8") from None


def _offset(text: str, line: int, column: int) -> int:
    """Jena counts from 1, and in UTF-16 units."""
    for number, found in enumerate(_LINE.finditer(text), 1):
        if number == line:
            units = found[0].encode("utf-16-le")[: 2 * max(column - 1, 0)]
            return found.start() + len(units.decode("utf-16-le", "ignore"))
    return len(text)


def _pasted_character(source: Scanned, offset: int) -> QuerySyntaxError | None:
    """Blame a character that word processors put in, if the parser got as far as one."""
    for token in tokens(source.original):
        if token.start() > offset:
            break
        if token.lastgroup == "foreign":
            name = f"U+{ord(token[0]):04X} {unicodedata.name(token[0], '')}".strip()
            if unicodedata.category(token[0]) in ("Pi", "Pf") or "QUOTATION" in name:
                reason = f"a typographic quote ({name}): type a plain \" or ' instead"
            elif "SPACE" in name:
                kind = "non-breaking" if "NO-BREAK" in name else "typographic"
                reason = f"a {kind} space ({name}): type a plain space instead"
            else:
                reason = f"the character {name} can only stand in a string, an IRI or a comment"
            return source.error(token.start(), reason)
    return None


def _lexical(source: Scanned, offset: int) -> QuerySyntaxError:
    """The lexer reports where it gave up, which is at or just past the end of the bad token."""
    for token in tokens(source.original):
        if token.start() > offset:
            break
        if token.start() < offset <= token.end() + 1:
            if token.lastgroup == "word":
                return source.error(token.start(), f"unknown word {token[0][:40]!r}")
            if token.lastgroup == "string" and offset <= token.end():
                return source.error(token.start(), "this string is not closed, or has a bad escape")
    return source.error(offset, f"unexpected {_word_at(source.original, offset)}")


def _word_at(text: str, offset: int) -> str:
    rest = text[offset : offset + 40]
    token = next(tokens(rest), None)
    return repr(token[0] if token and token.start() == 0 else rest[:1]) if rest else "end of text"
