"""How well groups and moves are found."""

import numpy as np
from scipy import sparse

from sklearn_dynsbm._estimator._labels import carry_forward
from sklearn_dynsbm.metrics import adjusted_rand_score


def defections(labels: np.ndarray) -> set[tuple[int, int]]:
    """Return (snapshot, node) wherever a node does not go where most of its group goes.

    So a renamed group is no move. Nor is a split into equal halves, which has no most.
    """
    found = set()
    for t in range(1, len(labels)):
        nodes = np.flatnonzero((labels[t - 1] >= 0) & (labels[t] >= 0))
        before, after = labels[t - 1, nodes], labels[t, nodes]
        flows = sparse.csr_array((np.ones(len(nodes)), (before, after)))
        fewer = flows[before, after] < flows.max(axis=1).toarray()[before]
        found |= {(t, int(i)) for i in nodes[fewer]}
    return found


def judge(truth: np.ndarray, labels: np.ndarray, slack: int) -> dict[str, float]:
    """Return the mean ARI of the snapshots, and the precision and recall of the moves.

    Labels are carried through idle snapshots. A move may be ``slack`` snapshots off.
    """
    labels = np.where(truth >= 0, carry_forward(labels), -1)
    true, found = defections(truth), defections(labels)

    def share(these: set, those: set) -> float:
        near = range(-slack, slack + 1)
        hits = [any((t + step, i) in those for step in near) for t, i in these]
        return round(float(np.mean(hits)), 2) if hits else np.nan

    ari = np.nanmean(adjusted_rand_score(truth, labels, per_snapshot=True))
    return {
        "K": len(np.unique(labels[labels >= 0])),
        "ARI": round(float(ari), 3),
        "precision": share(found, true),
        "recall": share(true, found),
        "moves": len(found),
    }
