"""probsparql generate"""

import argparse
import sys
from dataclasses import fields

from pyprobsparql.examples.generator import DATATYPES, Fleet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It writes Turtle to stdout. The paper has 10, 100, 1000 and 5000 grinders."
    for name, meaning in (
        ("grinders", "each has 307 triples and 24 measurements"),
        ("components", "Gaussians in each mixture"),
        ("dimensions", "of each tooth's distribution"),
        ("seed", "the same seed gives the same graph"),
    ):
        parser.add_argument(
            f"--{name}",
            type=int,
            default=getattr(Fleet, name),
            metavar="N",
            help=f"{meaning} (default: %(default)s)",
        )
    parser.add_argument(
        "--datatype",
        choices=DATATYPES,
        default=Fleet.datatype,
        help="of each tooth's distribution (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    try:
        fleet = Fleet(**{field.name: getattr(arguments, field.name) for field in fields(Fleet)})
    except ValueError as error:
        arguments.usage_error(str(error))
    sys.stdout.writelines(fleet.turtle())
    return 0
