"""probsparql update"""

import argparse

from pyprobsparql.cli import running
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.engine.execution import Update


def add_arguments(parser: argparse.ArgumentParser) -> None:
    running.add_arguments(parser, "update")
    parser.add_argument("--loc", metavar="DIR", required=True, help="the store; made if missing")


def run(arguments: argparse.Namespace) -> int:
    update, cancellation = running.parse(Update, arguments)
    with Dataset(arguments.loc) as dataset:
        running.tell(update.run(dataset, cancellation))
    return 0
