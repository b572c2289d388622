"""probsparql dump: write out a store."""

import argparse
import sys

from pyprobsparql.cli import rdf_files
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.errors import DataError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--loc", required=True, metavar="DIR", help="the store")
    rdf_files.add_graph(parser, "write only this graph")
    rdf_files.add_format(parser, "nq by default")


def run(arguments: argparse.Namespace) -> int:
    with Dataset(arguments.loc, create=False) as dataset:
        if not dataset.has_graph(arguments.graph):
            raise DataError(f"{arguments.loc} has no graph <{arguments.graph}>")
        dataset.dump(sys.stdout.buffer, arguments.format, graph=arguments.graph)
    return 0
