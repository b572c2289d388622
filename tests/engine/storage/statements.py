"""Shorthand for putting statements into a dataset and seeing what it holds."""

import io
import subprocess
import sys
from pathlib import Path

from pyprobsparql.engine.dataset import Dataset, Source

PREFIXES = "@prefix : <http://e/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"


def trig(text):
    return Source((PREFIXES + text).encode(), "trig")


def fact(name):
    return f"<http://e/{name}> <http://e/p> <http://e/o> ."


def add(dataset, *names):
    return dataset.load([trig(" ".join(map(fact, names)))])


def quads(dataset, graph=None):
    stream = io.BytesIO()
    dataset.dump(stream, "nq", graph=graph)
    return set(stream.getvalue().decode().split("\n")) - {""}


def read(*sources, **options):
    with Dataset() as dataset:
        dataset.load(sources, **options)
        return quads(dataset)


def spawn(script, *arguments):
    """Run a script in a process of its own, with this module's names in scope."""
    preamble = f"import sys\nfrom {__name__} import *\n"
    return subprocess.Popen(
        [sys.executable, "-uc", preamble + script, *map(str, arguments)],
        cwd=Path(__file__).parents[3],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
