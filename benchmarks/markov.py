"""MarkovSBM beside dynsbm, and on a million edges."""

import numpy as np
import pandas as pd

from sklearn_dynsbm import MarkovSBM
from sklearn_dynsbm.datasets import make_markov_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score

from ._harness import main, report, timed
from .peers.runner import fit_peer
from .transition import fit_planted


def dynsbm() -> None:
    """Twenty networks of four groups; dynsbm is told that there are four."""
    rows = []
    for seed in range(20):
        net, truth = make_markov_sbm(100, 10, 4, random_state=seed)
        fits = {"MarkovSBM": timed(MarkovSBM(random_state=seed).fit_predict, net)}
        if fit := fit_peer("dynsbm", net, 4):
            fits["dynsbm"] = fit.labels, fit.seconds
        for name, (labels, seconds) in fits.items():
            ari = np.mean(adjusted_rand_score(truth, labels, per_snapshot=True))
            rows.append((name, len(np.unique(labels)) == 4, ari, seconds))
    table = pd.DataFrame(rows, columns=["method", "share with K = 4", "ARI", "seconds"])
    report("Means over 20 networks", table.groupby("method", as_index=False).mean())


def million() -> None:
    """Ten planted groups; ties that last break the model's independence."""
    auto, told = MarkovSBM(random_state=0), MarkovSBM(n_clusters=10, random_state=0)
    rows = [
        fit_planted("no tie lasts", auto, 10_000, deletion=1.0),
        fit_planted("half the ties last", auto, 10_000),
        fit_planted("half the ties last, n_clusters=10", told, 10_000),
    ]
    report("Planted", rows)


if __name__ == "__main__":
    main(dynsbm, million)
