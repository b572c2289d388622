"""probsparql demo"""

import argparse
import textwrap

from pyprobsparql import examples
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.engine.execution import Query
from pyprobsparql.results.text import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> int:
    with Dataset() as dataset:
        dataset.load([examples.GRAPH])
        for case in examples.demonstrations():
            query = Query(case.text)
            table = format_table(query.collect(dataset), query.prefixes())
            print(f"{case.name}. {case.question}\n\n{textwrap.indent(table, '    ')}\n", flush=True)
    print(f"The graph and the queries are in {examples.GRAPH.parent}")
    print("To edit them and see the curves: probsparql serve --demo")
    return 0
