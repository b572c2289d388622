"""R2 on each datatype, and decisions between two datatypes."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.spatial.distance import jensenshannon

from pyprobsparql.examples.generator import Fleet
from scripts.evaluation import arq, graphs, pairs, queries
from scripts.evaluation.baselines import Diagonal
from scripts.evaluation.experiments.overhead import compare_teeth
from scripts.evaluation.pairs import Floats
from scripts.evaluation.trial import BRIEF, Trial

_EPS = 0.1
_PAPER_MS = {"histogram": 0.1, "dirichlet": 1.2, "gmm": 3.8}


class _Crossing(NamedTuple):
    name: str
    left: list[str]
    right: list[str]
    jsd: Floats
    paper_f1: float
    operand: str = "?b"


def datatypes(trial: Trial) -> None:
    rows = []
    for datatype, paper_ms in _PAPER_MS.items():
        d = 2 if datatype == "dirichlet" else 1  # three shares, the fewest that are not a Beta
        fleet = Fleet(trial.plan.entities // 4, dimensions=d, datatype=datatype)
        with graphs.open_store(trial, fleet) as store:
            figures = compare_teeth(trial, store, datatype, graphs.Readings.of(fleet))
        rows.append({"datatype": datatype} | figures | {"paper ms a pair": paper_ms})
    trial.table("datatypes", "R2.", rows, plotted=["ms a pair"])

    rows = []
    for crossing in _crossings(trial.plan.entities):
        test = f"FILTER(prob:divergenceTest(?a, {crossing.operand}, {_EPS}, 0.05))"
        query = queries.select("?pair", "?pair ex:left ?a ; ex:right ?b", test)
        with graphs.store_of({"left": crossing.left, "right": crossing.right}) as store:
            ours = {"ours": arq.ours(store, query)}
            (timing,) = trial.compare(crossing.name, ours, BRIEF).values()
        compatible = crossing.jsd <= _EPS
        decided = np.isin(np.arange(len(compatible)), graphs.row_numbers(timing.outcome))
        rows.append(
            {
                "operands": crossing.name,
                "pairs": len(compatible),
                "compatible": int(compatible.sum()),
                "wrong": int(np.sum(decided != compatible)),
                "F1": pairs.f1(decided, compatible),
                "ms a pair": timing.ms / len(compatible),
                "paper F1": crossing.paper_f1,
            }
        )
    trial.table("datatypes-crossed", f"Decisions at eps {_EPS}, labelled with SciPy.", rows)


def _crossings(count: int) -> Iterator[_Crossing]:
    """Three descriptions of one share, each a little off the others."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(0.3, 0.7, (count, 1))

    def near(columns: int = 1) -> Floats:
        return centres + rng.normal(0, 0.04, (count, 1)) + rng.normal(0, 0.02, (count, columns))

    means, deviations = near(3), rng.uniform(0.04, 0.07, (count, 3))
    mixture = Diagonal(np.full((count, 3), 1 / 3), means[..., None], deviations[..., None] ** 2)
    alpha = 60 * near()
    share = stats.beta(alpha, 60 - alpha)
    edges = np.linspace(0, 1, 21)
    masses = np.diff(stats.norm.cdf(edges, near(), 0.06))
    masses /= masses.sum(axis=1, keepdims=True)

    def terms(datatype: str, key: str, rows: Floats, **common: object) -> list[str]:
        return graphs.typed((json.dumps(common | {key: row}) for row in rows.tolist()), datatype)

    def binned_jsd(cdf: Floats) -> Floats:
        outside = np.maximum(1 - cdf[:, -1:] + cdf[:, :1], 0)
        cells = np.hstack([np.maximum(np.diff(cdf), 0), outside])
        return jensenshannon(cells, np.pad(masses, ((0, 0), (0, 1))), axis=1) ** 2

    mixtures = graphs.typed(graphs.literals(mixture))
    histograms = terms("histogram", "weights", masses, dimensions=1, edges=edges.tolist())
    dirichlets = terms("dirichlet", "alphas", np.hstack([alpha, 60 - alpha]))
    cdf = np.stack([mixture.cdf(edge) for edge in edges], axis=1)
    x = np.linspace(-0.5, 1.5, 2001)
    density = stats.norm.pdf(x, means[..., None], deviations[..., None]).mean(axis=1)
    dense_jsd = jensenshannon(density, share.pdf(x), axis=1) ** 2
    yield _Crossing("mixture, histogram", mixtures, histograms, binned_jsd(cdf), 97.5)
    yield _Crossing(
        "Dirichlet, histogram", dirichlets, histograms, binned_jsd(share.cdf(edges)), 96.0
    )
    yield _Crossing(
        "mixture, Dirichlet's marginal",
        mixtures,
        dirichlets,
        dense_jsd,
        93.5,
        "prob:marginal(?b, 0)",
    )
