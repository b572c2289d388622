"""The text of a table's file, in whatever encoding it was saved."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from functools import partial

from pyprobsparql import textfiles
from pyprobsparql.errors import DataError
from pyprobsparql.tables.cells import shown
from pyprobsparql.tables.formats.spool import CHUNK, Spool

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype html|html|table)\b", re.IGNORECASE)
# What Windows-1252 makes of other encodings, and Western text does not have: a run of accented
# letters, a capital or a sign inside a word, or UTF-8's own pairs.
_GARBLED = re.compile(
    r"[À-ÖØ-öø-ÿ]{4}|[a-z][À-ÖÙ-ÞŠŒŽŸ]|[ÂÃ][\xa0-\xbf]|\ufffd|[\u0192\u02c6\u02dc\u2021\xa4\xac]"
    r"|[A-Za-z][\u201a\u201e\u201d\u2020\u2030\u2039\u203a\u2122\xa1-\xac\xaf\xb3\xb6\xb8-\xbf]++"
    r"[a-z]"
)


class Text:
    """A file's lines, for any number of passes. `notes` tells of an encoding that was assumed."""

    def __init__(self, content: Spool, name: str, encoding: str | None) -> None:
        self._name = name
        self.notes: list[str] = []
        self._utf8 = self._told(content, encoding) if encoding else self._detected(content)
        self.progress = self._utf8.progress
        if _MARKUP.match(next(self.lines(), "")):
            raise DataError(f"{name}: this is HTML or XML: save it as CSV or xlsx")

    def lines(self) -> Iterator[str]:
        """Each with its line end."""
        return io.TextIOWrapper(self._utf8.open(), "utf-8-sig", "surrogatepass", newline="")

    def _told(self, content: Spool, encoding: str) -> Spool:
        codec = codecs.lookup(encoding).name
        if codec in ("utf-16", "utf-32") and not content.read(0, 4).startswith(_MARKS):
            codec += "-le"
        file = io.TextIOWrapper(content.open(), codec, newline="")
        try:
            return self._spooled(iter(partial(file.read, CHUNK), ""))
        except UnicodeError as error:
            raise DataError(f"{self._name}: --encoding {encoding} does not fit: {error}") from None

    def _detected(self, content: Spool) -> Spool:
        head = next(textfiles.unpack(content.open(), self._name))  # refuses xz and the like by name
        try:
            return self._spooled(textfiles.decode(content.chunks(), self._name))
        except DataError as error:
            if head.startswith(_MARKS) or 0 in head:
                remedy = "" if "--encoding" in str(error) else ", or give --encoding"
                raise DataError(f"{error}{remedy}") from None
        return self._spooled(self._western(content))

    def _western(self, content: Spool) -> Iterator[str]:
        lines = io.TextIOWrapper(content.open(), "cp1252", "replace", newline="")
        for number, line in enumerate(lines, 1):
            if foreign := re.search(r"[^\0-\x7f]", line):
                if garbled := _GARBLED.search(line):
                    raise DataError(
                        f"{self._name}, {_context(line, number, garbled.start())}: the text is "
                        "neither UTF-8 nor Windows-1252: save it as UTF-8, or give --encoding, "
                        "such as cp1250 or mac-roman"
                    )
                if not self.notes:
                    self.notes.append(
                        f"{_context(line, number, foreign.start())}: read as Windows-1252; "
                        "if that looks wrong, give --encoding"
                    )
            yield line

    def _spooled(self, texts: Iterable[str]) -> Spool:
        spool, held = Spool(), bytearray()
        for text in texts:
            if "\0" in text:
                raise DataError(
                    f"{self._name}: this is not a table in text, a workbook or Parquet, "
                    "or it needs --encoding"
                )
            if text and len(held) >= CHUNK:
                spool.append(bytes(held))
                held.clear()
            held += text.encode("utf-8", "surrogatepass")
        spool.append(bytes(held).rstrip(b"\x1a"))  # DOS ends a file with Ctrl-Z
        return spool


def _context(line: str, number: int, index: int) -> str:
    before = re.split(r"[,;\t\r\n]", line[max(0, index - 20) : index])[-1]
    after = re.split(r"[,;\t\r\n]", line[index : index + 20])[0]
    return f"line {number}, {shown(before + after)}"
