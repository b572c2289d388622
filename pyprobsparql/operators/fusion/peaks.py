"""The product of many mixtures in several dimensions, by way of its peaks."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, blocks, log_total

_STEPWISE_ROWS = 32  # past them a peak is all but Gaussian, and the steps would be slow
_AGREEMENT = 0.05  # in the logs of the peaks' heights
_TRIED = 512  # starts of each kind
_CLIMBED = 96
_STEPS = 200


class Product:
    """The log of the product of all rows of these stacks."""

    def __init__(self, stacks: Sequence[Mixtures]) -> None:
        self.stacks, self.d = stacks, stacks[0].dimensions
        self.precisions = [np.linalg.inv(stack.covariances) for stack in stacks]
        self.cost = 4 * sum(stack.means.size for stack in stacks) + self.d**2

    def _components(self, x: Floats) -> Iterator[Floats]:
        for stack in self.stacks:
            yield stack.component_logpdf(np.broadcast_to(x, (len(stack), *x.shape)))

    def at(self, x: Floats) -> Floats:
        """[m], at points [m, d]."""
        logs = np.zeros(len(x))
        for run in blocks(len(x), self.cost):
            for each in self._components(x[run]):
                logs[run] += log_total(each).sum(axis=0)
        return logs

    def derivatives(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The gradients, and the two terms of minus the Hessians: precision less scatter."""
        slope, (precision, scatter) = np.zeros(x.shape), np.zeros((2, len(x), self.d, self.d))
        for run in blocks(len(x), self.cost):
            stacks = zip(self.stacks, self.precisions, self._components(x[run]), strict=True)
            for stack, precisions, logs in stacks:
                shares = np.exp(logs - log_total(logs)[..., None]).transpose(0, 2, 1)  # [n, K, m]
                pulls = (stack.means[:, :, None] - x[run]) @ precisions
                mean = (shares[..., None] * pulls).sum(axis=1)
                apart = np.sqrt(shares)[..., None] * (pulls - mean[:, None])
                apart = apart.reshape(-1, *mean.shape[1:]).transpose(1, 0, 2)
                slope[run] += mean.sum(axis=0)
                precision[run] += np.tensordot(shares, precisions, ((0, 1), (0, 1)))
                scatter[run] += apart.swapaxes(1, 2) @ apart
        return slope, precision, scatter


def fused(stacks: Sequence[Mixtures], stepwise: Callable[[], Mixtures]) -> Mixtures:
    """The stepwise fusion if it has the product's peaks, and otherwise a Gaussian at each."""
    product = Product(stacks)
    starts = _starts(product)
    folded = stepwise() if sum(map(len, stacks)) <= _STEPWISE_ROWS else None
    if folded is not None:
        starts.append(folded.means[0])
    peaks = _laplace(product, _climbed(product, np.vstack(starts)))
    if folded is None:
        return peaks
    x = peaks.means[0, peaks.weights[0] > 1e-3]
    x = np.vstack([x, folded.means[0, folded.weights[0].argmax()]])
    true, found = product.at(x), folded.logpdf(x[None])[0]
    right = np.ptp(true - found) < _AGREEMENT and true[found.argmax()] > true.max() - 1e-3
    return folded if right else peaks


def _starts(product: Product) -> list[Floats]:
    """Components' means, and the fusions of a few, which is where their ridges cross."""
    means = np.vstack([stack.means[stack.weights > 0] for stack in product.stacks])
    pairs = zip(product.stacks, product.precisions, strict=True)
    precisions = np.vstack([each[stack.weights > 0] for stack, each in pairs])
    rng = np.random.default_rng(0)
    starts = [means[rng.permutation(len(means))[:_TRIED]]]
    for size in sorted({2, 3, min(product.d, 8)}):
        for run in blocks(_TRIED, size * product.d**2):
            i = rng.integers(len(means), size=(run.stop - run.start, size))
            pulls = precisions[i] @ (means[i] - means[i[:, :1]])[..., None]
            steps = np.linalg.solve(precisions[i].sum(axis=1), pulls.sum(axis=1))
            starts.append(means[i[:, 0]] + steps[..., 0])
    return starts


def _climbed(product: Product, starts: Floats) -> Floats:
    """Where expectation-maximisation leads from the densest starts, and from a spread of others."""
    ranked = starts[np.argsort(-product.at(starts), kind="stable")]
    x = np.vstack([ranked[: _CLIMBED // 2], ranked[:: max(1, 2 * len(ranked) // _CLIMBED)]])
    x = x[np.isfinite(product.at(x))]
    going = np.arange(len(x))
    for _ in range(_STEPS):
        slope, precision, _ = product.derivatives(x[going])
        steps = np.linalg.solve(precision, slope[..., None])[..., 0]
        x[going] += steps
        if not len(going := going[(steps * slope).sum(axis=1) > 1e-10]):
            break
    return x


def _laplace(product: Product, x: Floats) -> Mixtures:
    """For each distinct peak, the Gaussian of the same height and curvature."""
    if not len(x):
        raise DistributionError("the operands lie too far apart for a double")
    heights, (_, precision, scatter) = product.at(x), product.derivatives(x)
    # On a flat top the curvature says nothing of the width, so a tenth of the precision stays.
    excess = np.linalg.eigvals(np.linalg.solve(precision, scatter)).real.max(axis=1)
    curvature = precision - scatter * (0.9 / np.maximum(excess, 0.9))[:, None, None]
    kept: list[int] = []
    for i in np.argsort(-heights, kind="stable").tolist():
        gaps = x[kept] - x[i]
        if (np.einsum("ki,kij,kj->k", gaps, curvature[kept], gaps) > 1).all():
            kept.append(i)
    logs = heights[kept] - 0.5 * np.linalg.slogdet(curvature[kept]).logabsdet
    weights, covariances = np.exp(logs - logs.max()), np.linalg.inv(curvature[kept])
    covariances = 0.5 * (covariances + covariances.swapaxes(1, 2))
    some = weights > 1e-16
    return Mixtures.of(
        weights[None, some] / weights.sum(), x[kept][None, some], covariances[None, some]
    )
