"""From the text of literals to stacks."""

import json
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import orjson

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.registry import family_of
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.column import Column, Failure, Part, attempt, by_shape
from pyprobsparql.stacks.fields import Document
from pyprobsparql.stacks.stack import Stack

_RUN_CHARACTERS = 2**17  # decoded at a time: JSON's objects take twenty times their text's memory
_KEY = re.compile(r'"(\w{1,40})"\s*:')


def parse(datatype: str, texts: Sequence[str]) -> Column[Stack]:
    """Parse lexical forms into one part for each shape. Each failure names its field."""
    family = family_of(datatype)
    parts: list[Part[Stack]] = []
    reasons: defaultdict[str, list[int]] = defaultdict(list)
    for documents in _runs(family, texts, reasons):
        checkpoint()
        parts += _read(family, documents, reasons)
    failures = [Failure(np.sort(rows), reason) for reason, rows in reasons.items()]
    return Column(len(texts), by_shape(parts), failures)


def parse_one(datatype: str, text: str) -> Stack:
    """Parse one lexical form into a stack of one, or raise `DistributionError`."""
    family, document = family_of(datatype), _decode(text)
    family.layout(document)
    return family.read([document])


def _runs(
    family: type[Stack], texts: Sequence[str], reasons: defaultdict[str, list[int]]
) -> Iterator[dict[int, Document]]:
    """Decoded literals by their rows, in runs of one layout."""
    layouts: defaultdict[Hashable, dict[int, Document]] = defaultdict(dict)
    characters = 0
    for row, text in enumerate(texts):
        try:
            document = _decode(text)
            layouts[family.layout(document)][row] = document
        except DistributionError as error:
            reasons[str(error)].append(row)
        characters += len(text)
        if characters > _RUN_CHARACTERS:
            yield from layouts.values()
            layouts.clear()
            characters = 0
    yield from layouts.values()


def _read(
    family: type[Stack], documents: dict[int, Document], reasons: defaultdict[str, list[int]]
) -> list[Part[Stack]]:
    """Read documents together, then each that was blamed alone, for a reason of its own."""
    done, failures = attempt(
        lambda rows: family.read([documents[row] for row in rows.tolist()]),
        np.fromiter(documents, np.intp),
    )
    pieces = [Part(*done)] if done else []
    for row in (row for failure in failures for row in failure.rows.tolist()):
        try:
            pieces.append(Part(np.array([row]), family.read([documents[row]])))
        except DistributionError as error:
            reasons[str(error)].append(row)
    return pieces


def _decode(text: str) -> Document:
    limits.check_json(text, "a literal")
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        keys = _KEY.findall(text, 0, error.pos)
        place = f" in {keys[-1]}" if keys else ""
        raise DistributionError(f"the literal is not valid JSON{place}: {error.msg}") from None
    if type(document) is not dict:
        raise DistributionError("the literal is not a JSON object")
    # Each member has a colon, so only a surplus of colons can hide a repeated key.
    if text.count(":") != len(document):
        try:
            json.loads(text, object_pairs_hook=_refuse_repeats, parse_int=float)
        except RecursionError:
            raise DistributionError("the literal is nested too deeply") from None
    return document


def _refuse_repeats(members: list[tuple[str, Any]]) -> None:
    seen = set()
    for key, _ in members:
        if key in seen:
            raise DistributionError(f"the key {key[:40]!r} is repeated")
        seen.add(key)
