"""The generated graphs, what their files say of each measurement, and graphs of bare literals."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import orjson
from numpy.typing import NDArray

from pyprobsparql import Store
from pyprobsparql.examples.generator import PREFIXES, Fleet
from scripts.evaluation.baselines import Diagonal
from scripts.evaluation.pairs import Floats
from scripts.evaluation.trial import Trial, expect

PROLOGUE = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in PREFIXES.items())

_MEASUREMENT = re.compile(r"""om:hasValue "(.+?)".* uq:representedBy (\S+) .\n.*\n.*?'(.+)'""")


@dataclass(frozen=True)
class Readings:
    """Each measurement's scalar, variable and literal, read from Turtle without the product."""

    values: Floats
    variables: Sequence[str]
    literals: Sequence[str]

    @classmethod
    def of(cls, fleet: Fleet) -> Self:
        values, variables, literals = zip(
            *(found for piece in fleet.turtle() for found in _MEASUREMENT.findall(piece)),
            strict=True,
        )
        expect("measurements", len(values), 24 * fleet.grinders)
        return cls(np.array(values, float), variables, literals)

    @cached_property
    def mixtures(self) -> Diagonal:
        return Diagonal.parse(self.literals)

    def named(self, pattern: str) -> NDArray[np.bool_]:
        """Which variables have this in their name."""
        search = re.compile(pattern).search
        return np.array([search(name) is not None for name in self.variables])

    def holding(self, mixtures: Diagonal) -> Self:
        """The same measurements, with other distributions."""
        return replace(self, literals=literals(mixtures))

    def swap_into(self, store: Store) -> None:
        """Put these mixtures in the place of the store's. The rest of its graph stays."""
        store.update("DELETE WHERE { ?variable uq:hasDistribution ?old }")
        triples = zip(self.variables, typed(self.literals), strict=True)
        store.load(data=PROLOGUE + "".join(f"{s} uq:hasDistribution {o} .\n" for s, o in triples))


def file(trial: Trial, fleet: Fleet) -> Path:
    path = _place(trial, fleet).with_suffix(".ttl")
    if not path.exists():
        draft = path.with_suffix(".part")
        with draft.open("w", encoding="utf-8") as output:
            output.writelines(fleet.turtle())
        draft.rename(path)
    return path


def directory(trial: Trial, fleet: Fleet) -> Path:
    """Where the graph is kept in TDB2, by the first experiment that loads it there."""
    return _place(trial, fleet).with_suffix(".tdb2")


def open_store(trial: Trial, fleet: Fleet, storage: str = "memory") -> Store:
    """A store that holds the graph, in "memory" or in "TDB2"."""
    store = Store(None if storage == "memory" else directory(trial, fleet))
    if not store.query("ASK { ?s ?p ?o }"):
        trial.say(f"loading {fleet.triples:,} triples into {storage}")
        expect("triples", store.load(file(trial, fleet)), fleet.triples)
    return store


def _place(trial: Trial, fleet: Fleet) -> Path:
    return trial.scratch / "-".join(map(str, vars(fleet).values()))


def literals(mixtures: Diagonal) -> list[str]:
    _, k, d = mixtures.means.shape
    head = {"n_components": k, "dimensions": d, "covariance_type": "diag"}
    return [
        orjson.dumps(head | {"weights": w, "means": m, "covariances": v}).decode()
        for w, m, v in zip(*(field.tolist() for field in mixtures), strict=True)
    ]


def typed(texts: Iterable[str], datatype: str = "gmm") -> list[str]:
    return [f"'{text}'^^uq:{datatype}Literal" for text in texts]


def store_of(columns: Mapping[str, Sequence[str]]) -> Store:
    """A store with `ex:rowN ex:NAME term` for the Nth term of each named column."""
    store = Store()
    triples = (
        f"ex:row{row} ex:{name} {term} .\n"
        for name, terms in columns.items()
        for row, term in enumerate(terms)
    )
    store.load(data=PROLOGUE + "".join(triples))
    return store


def row_numbers(result: Iterable[Sequence[object]], column: int = 0) -> NDArray[np.intp]:
    """The N of each `ex:rowN` in a column."""
    return np.array([int(str(row[column]).rpartition("row")[2]) for row in result], np.intp)


def random_mixtures(rng: np.random.Generator, count: int, k: int = 3, d: int = 1) -> Diagonal:
    """As the paper draws them: means in [0, 10] and variances in [0.1, 1]."""
    amounts = rng.uniform(1, 3, (count, k))
    return Diagonal(
        amounts / amounts.sum(axis=1, keepdims=True),
        rng.uniform(0, 10, (count, k, d)).round(6),
        rng.uniform(0.1, 1, (count, k, d)).round(6),
    )


def mixtures_along(rng: np.random.Generator, count: int, length: float, k: int = 3) -> Diagonal:
    """Mixtures about 1 wide, scattered over [0, length]."""
    weights, means, variances = random_mixtures(rng, count, k)
    return Diagonal(
        weights, (means / 5 + rng.uniform(0, length, (count, 1, 1))).round(6), variances
    )
