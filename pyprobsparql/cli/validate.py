"""probsparql validate: list the ill-formed distributions in files, and warn of doubtful ones."""

import argparse
import sys
from contextlib import closing

from pyprobsparql.cli import rdf_files, running
from pyprobsparql.cli.progress import ProgressDisplay
from pyprobsparql.engine.plausibility import Review
from pyprobsparql.engine.sources import Source
from pyprobsparql.engine.validation import IllFormed, validate
from pyprobsparql.errors import DataError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    rdf_files.add_files(parser)


def run(arguments: argparse.Namespace) -> int:
    with closing(Review()) as review:
        verdicts = [_is_valid(source, review) for source in rdf_files.sources(arguments)]
        running.warn(review.warnings())
    return 0 if all(verdicts) else 1


def _is_valid(source: Source, review: Review) -> bool:
    progress = ProgressDisplay()
    faults = 0

    def report(literal: IllFormed) -> None:
        nonlocal faults
        faults += 1
        progress.clear()
        print(f"{source.label}: {literal.subject} {literal.predicate}: {literal.reason}")

    try:
        with progress:
            validated = validate(source, report, progress, review)
    except DataError as error:
        print(f"error: {error}", file=sys.stderr)
        return False
    sys.stdout.flush()
    running.warn(validated.warnings)
    checked = rdf_files.counted(validated.literals, "distribution")
    print(f"{source.label}: {checked}, {faults:,} ill-formed", file=sys.stderr)
    return faults == 0
