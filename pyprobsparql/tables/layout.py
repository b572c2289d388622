"""How a table's file is laid out."""

import codecs
from dataclasses import dataclass

from pyprobsparql.errors import ProbSPARQLError


class RecipeError(ProbSPARQLError, ValueError):
    """The options of an import are at fault, whatever the table holds."""


@dataclass(frozen=True)
class Layout:
    """What settles a file that could be read in several ways. None means: tell from the file."""

    sheet: str | int | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    percent: str | None = None

    def __post_init__(self) -> None:
        if self.header_row is not None and self.header_row < 0:
            raise RecipeError(
                f"--header-row is {self.header_row}, but rows count from 1, and 0 means no header"
            )
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise RecipeError(f"--delimiter is {self.delimiter!r}, not one character such as ';'")
        if self.decimal not in (None, ".", ","):
            raise RecipeError(f"--decimal is {self.decimal!r}, not '.' or ','")
        if self.percent not in (None, "fraction", "number", "relative"):
            raise RecipeError(
                f"--percent is {self.percent!r}, not 'fraction', 'number' or 'relative'"
            )
        if self.encoding is not None:
            try:
                codecs.getincrementaldecoder(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise RecipeError(f"--encoding {self.encoding!r} is unknown") from None
