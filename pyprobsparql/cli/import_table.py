"""probsparql import: a table of measurements as Turtle, or into a store."""

import argparse
import csv
import sys
from collections.abc import Callable
from dataclasses import fields
from typing import TypeVar

from pyprobsparql.errors import DataError
from pyprobsparql.results.text import printable
from pyprobsparql.tables.importing import convert
from pyprobsparql.tables.names import BASE
from pyprobsparql.tables.recipe import Each, Layout, Recipe, RecipeError, recipe

T = TypeVar("T")

_KINDS = {
    "normal": ("NAME=MEAN,SD", "a Gaussian from a mean and a standard deviation"),
    "histogram": ("NAME=COLUMNS", "a histogram of repeated readings, in columns or in rows"),
    "mixture": ("NAME=COLUMNS", "a Gaussian mixture fitted to repeated readings"),
    "dirichlet": ("NAME=COLUMNS", "a Dirichlet from counts, or from shares"),
}
_DETAILS = {
    "unit": ("UNIT", "such as mm, om:millimetre or an IRI"),
    "bins": ("N", "of a histogram (default: by Sturges' rule)"),
    "components": ("K", "of a mixture (default: by the Bayesian information criterion)"),
    "concentration": ("N", "the observations that shares rest on: a number or a column"),
    "property": ("IRI", "from a part to its characteristic (default: ex:NAME)"),
    "domain": ("IRI", "of the random variable (default: uq:double)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: probsparql import gears.xlsx --id gear --normal length=mean,sd"
    parser.add_argument("table", metavar="TABLE", help="a CSV, TSV or xlsx file, or - for stdin")
    parser.add_argument(
        "--id", required=True, metavar="COLUMN", help="the column that names a part"
    )
    parser.add_argument("--class", dest="class_", metavar="IRI", help="the class of the parts")
    parser.add_argument(
        "--base", default=BASE, metavar="IRI", help=f"what ex: stands for (default: {BASE})"
    )
    parser.add_argument("--loc", metavar="DIR", help="add to this store instead of writing Turtle")

    group = parser.add_argument_group(
        "what to import", "Each may be repeated. COLUMNS is a list A,B,C or a range FIRST..LAST."
    )
    for kind, (metavar, help) in _KINDS.items():
        group.add_argument(f"--{kind}", action="append", default=[], metavar=metavar, help=help)
    group.add_argument(
        "--column", action="append", default=[], metavar="[NAME=]COLUMN", help="a plain value"
    )

    group = parser.add_argument_group("details", "For one measurement with NAME=, or else for all.")
    for flag, (metavar, help) in _DETAILS.items():
        group.add_argument(
            f"--{flag}", action="append", default=[], metavar=f"[NAME=]{metavar}", help=help
        )

    group = parser.add_argument_group("layout", "Needed only where the file does not tell.")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, or its number from 1")
    group.add_argument("--header-row", type=int, metavar="N", help="counted from 1")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    group.add_argument("--delimiter", type=_character, metavar="CHAR", help="such as ';' or tab")
    group.add_argument("--decimal", type=_character, metavar="MARK", help="'.' or ','")
    group.add_argument("--percent", choices=("fraction", "number"), help="12%% is 0.12, or is 12")


def run(arguments: argparse.Namespace) -> int:
    try:
        wanted = _recipe(arguments)
        layout = Layout(**{each.name: getattr(arguments, each.name) for each in fields(Layout)})
    except RecipeError as error:
        arguments.usage_error(str(error))
    source = sys.stdin.buffer if arguments.table == "-" else arguments.table
    try:
        imported = convert(source, wanted, layout)
    except ModuleNotFoundError as error:
        raise DataError(f"{arguments.table}: {error}") from None
    if arguments.loc is None:
        sys.stdout.buffer.write(imported.turtle.encode())
        sys.stdout.flush()
    else:
        from pyprobsparql.engine.store import Store  # Turtle alone needs no JVM

        with Store(arguments.loc) as store:
            store.load(data=imported.turtle)
    for note in imported.notes:
        print(f"warning: {printable(note)}", file=sys.stderr)
    print(f"parts: {imported.parts:,}, measurements: {imported.measurements:,}", file=sys.stderr)
    return 0


def _recipe(arguments: argparse.Namespace) -> Recipe:
    measured = {
        kind: {name: _titles(text) for name, text in _named(kind, getattr(arguments, kind)).items()}
        for kind in _KINDS
    }
    plain = [text if "=" in text else f"{text}={text}" for text in arguments.column]
    return recipe(
        id=arguments.id,
        normal=measured["normal"],
        histogram=measured["histogram"],
        mixture=measured["mixture"],
        dirichlet=measured["dirichlet"],
        bins=_each("bins", arguments.bins, int),
        components=_each("components", arguments.components, int),
        concentration=_each("concentration", arguments.concentration, _number_or_column),
        unit=_each("unit", arguments.unit, str),
        property=_each("property", arguments.property, str),
        domain=_each("domain", arguments.domain, str),
        columns=_named("column", plain),
        class_=arguments.class_,
        base=arguments.base,
    )


def _named(flag: str, texts: list[str]) -> dict[str, str]:
    found = {}
    for text in texts:
        name, _, value = map(str.strip, text.partition("="))
        if not name or not value:
            raise RecipeError(f"--{flag} {text!r} is not of the form NAME=...")
        if name in found:
            raise RecipeError(f"--{flag} gives {name!r} twice")
        found[name] = value
    return found


def _each(flag: str, texts: list[str], read: Callable[[str], T]) -> Each[T]:
    def value(text: str) -> T:
        try:
            return read(text)
        except ValueError:
            raise RecipeError(f"--{flag} {text!r} is not a whole number") from None

    if len(texts) == 1 and "=" not in texts[0]:
        return value(texts[0])
    return {name: value(text) for name, text in _named(flag, texts).items()} or None


def _titles(text: str) -> list[str]:
    """A title that holds a comma goes in double quotes, as in CSV."""
    return next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _character(text: str) -> str:
    words = {"tab": "\t", r"\t": "\t", "comma": ",", "semicolon": ";", "point": ".", "dot": "."}
    return words.get(text.lower(), text)
