"""What the commands that read or write RDF files have in common."""

import argparse
import sys

from pyprobsparql.engine import formats
from pyprobsparql.engine.dataset import DEFAULT_GRAPH
from pyprobsparql.engine.sources import Source
from pyprobsparql.errors import DataError


def add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="RDF, or - for standard input")
    add_format(parser, "by default, what each file's extension says")


def add_format(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--format", "--syntax", type=_format, metavar="NAME", help=f"{formats.NAMES}; {default}"
    )


def add_graph(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument(
        "--graph",
        type=lambda name: DEFAULT_GRAPH if name == "default" else name,
        metavar="IRI",
        help=f"{purpose}: an IRI, or the word default",
    )


def sources(arguments: argparse.Namespace) -> list[Source]:
    return [
        Source(sys.stdin.buffer, arguments.format, name="standard input")
        if file == "-"
        else Source(file, arguments.format)
        for file in arguments.files
    ]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _format(name: str) -> formats.RdfFormat:
    try:
        return formats.by_name(name)
    except DataError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
