"""What clusters add to the pair-history baseline, on snapshots after their own."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from .._estimator._criteria import count_dyads
from .._estimator._forecast import Tally
from .._estimator._history import history_before, observe, training_cases
from .._estimator._labels import carry_forward, renumber
from .._estimator._placement import place
from .._network import DynamicNetwork, stack_of
from .._utils._parallel import single_threaded
from ._effects import Blocks, Uses, cell_of

# Clusters go stale as nodes move, and fitted ones look better in training than they
# are. So a forecast blends the baseline with one use of the clusters, by these weights.
_BLENDS = np.array(
    [[1, 0, 0]]
    + [[1 - w, w, 0] for w in (0.2, 0.4, 0.6, 0.8, 1)]
    + [[1 - w, 0, w] for w in (0.2, 0.4, 0.6, 0.8, 1)]
)
# A blend is judged by about this many of the latest edges, enough to fix one weight.
_MEMORY = 300


class Gain(NamedTuple):
    """The log-probability that was gained, and the dyads and edges that were scored."""

    total: float
    n_dyads: int
    n_edges: int

    def per_dyad(self) -> float:
        return self.total / self.n_dyads if self.n_dyads else np.nan

    def per_edge(self) -> float:
        return self.total / self.n_edges if self.n_edges else np.nan


def gain_of_model(model: Any, X: Any) -> Gain:
    """Return what a fitted model's clusters add to the forecasts of ``X``."""
    test = model._check_fitted_input(X)
    return measure_gain(model._network, model.labels_, test)


@single_threaded()
def measure_gain(
    train: DynamicNetwork, labels: np.ndarray, test: DynamicNetwork
) -> Gain:
    """Return what the (T, N) labels of ``train`` add to the forecasts of ``test``.

    The snapshots are those of ``score``. The first of several is not scored, but shows
    how far to trust the clusters.
    """
    first, evidence, total = min(len(test) - 1, 1), np.zeros(len(_BLENDS)), 0.0
    for t, (proba, edges, others) in _forecasts(train, labels, test):
        blends = np.vstack([softmax(evidence) @ _BLENDS, _BLENDS])
        chosen, *each = (Tally(w @ proba, edges, others).log_proba() for w in blends)
        total += (t >= first) * (chosen - each[0])
        evidence = evidence * np.exp(-edges.sum() / _MEMORY) + each
    return Gain(total, int(count_dyads(test)[first:].sum()), test[first:].n_edges)


def _forecasts(
    train: DynamicNetwork, labels: np.ndarray, test: DynamicNetwork
) -> Iterator[tuple[int, Tally]]:
    """Yield each snapshot's tally, with a row of probabilities for each of ``Uses``.

    A node keeps its last cluster, and one that has none is left out. With one block
    there is nothing to tell apart, and nothing is yielded.
    """
    labels = renumber(labels)[0]
    known, blocks = carry_forward(labels), Blocks(labels, train)
    strangers, acquainted = blocks.select(
        *training_cases(train, lambda t, _: blocks.cells(known[t], train))
    )
    if len(np.unique(blocks.block[np.r_[cell_of(strangers), cell_of(acquainted)]])) < 2:
        return
    fits = [Uses.learn(strangers, blocks)]
    met = len(acquainted.rows)
    fits.append(Uses.learn(acquainted, blocks) if met else fits[0].for_any_pair())

    position, stack = train.nodes.get_indexer(test.nodes), stack_of(test)
    known = np.where(position >= 0, known[:, position], -1)
    n_earlier = len(train) if len(test) == 1 else place(test, train).n_earlier
    history = history_before(train, n_earlier, test)
    for t, present in enumerate(stack.present()):
        after = stack.keys(t)
        if history.n_steps:
            cells = blocks.cells(known[min(history.n_steps, len(known)) - 1], test)
            both = blocks.select(*observe(history, cells, stack, present, after))
            _, edges, others = map(np.concatenate, zip(*both, strict=True))
            yield (
                t,
                Tally(np.hstack(list(map(Uses.predict, fits, both))), edges, others),
            )
        history = history.after([after])
