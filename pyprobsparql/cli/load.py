"""probsparql load: add files to a store, all or nothing."""

import argparse
import sys

from pyprobsparql.cli import rdf_files, running
from pyprobsparql.cli.progress import ProgressDisplay
from pyprobsparql.cli.rdf_files import counted
from pyprobsparql.engine.dataset import Dataset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--loc", required=True, metavar="DIR", help="the store, made if missing")
    rdf_files.add_graph(parser, "the graph to load into")
    rdf_files.add_files(parser)


def run(arguments: argparse.Namespace) -> int:
    sources = rdf_files.sources(arguments)
    for source in sources:  # before a mistyped name costs a long load, or leaves an empty store
        source.check()
    with Dataset(arguments.loc) as dataset, ProgressDisplay() as progress:
        loaded = dataset.load(sources, graph=arguments.graph, progress=progress)
    running.warn(loaded.warnings)
    quads = f" and {counted(loaded.quads, 'quad')}" if loaded.quads else ""
    print(f"loaded {counted(loaded.triples, 'triple')}{quads}", file=sys.stderr)
    return 0
