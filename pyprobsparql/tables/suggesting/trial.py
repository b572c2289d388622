"""A suggestion is tried before it is made. A refusal names the flag that helps, which is added."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from pyprobsparql.errors import DataError
from pyprobsparql.tables.importing import Conversion
from pyprobsparql.tables.layout import RecipeError


class Outcome(NamedTuple):
    options: dict[str, Any]
    remarks: list[str]
    fault: str | None = None


def run(
    convert: Callable[[dict[str, Any]], Conversion],
    name: str,
    options: dict[str, Any],
    mark: str | None,
) -> Outcome:
    """Import the table `name` into nothing. `mark` is the decimal mark that its format suggests."""
    remedies = {
        "zero": (
            "exact",
            "--zero exact keeps a value with no spread as certain; if 0 stands for "
            "an unknown deviation, give --skip-faulty in its place",
        ),
        "decimal": (mark or ",", f"--decimal {mark or ','!r} is a guess, so check it"),
        "percent": ("number", "--percent number reads 12% as 12"),
        "skip_faulty": (True, "--skip-faulty leaves out what cannot be read"),
    }
    remarks: list[str] = []
    while True:
        try:
            conversion = convert(options)
            deque(conversion, maxlen=0)
        except (DataError, RecipeError) as error:
            refusal = str(error).removeprefix(name).lstrip(",: ")
            named = (
                k for k in remedies if k not in options and f"--{k.replace('_', '-')}" in refusal
            )
            if (keyword := next(named, None)) is None:
                return Outcome(options, remarks, refusal)
            value, remark = remedies[keyword]
            options = options | {keyword: value}
            remarks.append(
                f"{remark}: see {refusal.partition('): ')[0]})" if "): " in refusal else remark
            )
        else:
            notes = [note.removeprefix(name).lstrip(",: ") for note in conversion.notes]
            return Outcome(options, remarks + notes)
