"""Accuracy, time and memory of TemporalSBM.

python -m benchmarks.temporal [hypertext emissions time_contrast node_contrast hidden
                               million]
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from sklearn_dynsbm import DynamicNetwork, TemporalSBM, read_edgelist
from sklearn_dynsbm._greedy.temporal._counts import Limits
from sklearn_dynsbm._greedy.temporal._partition import STRATEGIES
from sklearn_dynsbm.datasets import make_temporal_sbm

from ._harness import data_path, isolated, main, report, timed
from ._networks import independent, planted

COLUMNS: dict[str, Any] = {"time": 0, "source": 1, "target": 2}
CONTACTS = [
    ("primary_school", "primaryschool.csv.gz", "primaryschool_metadata.txt"),
    ("workplace_2013", "workplace_InVS_tij.dat.zip", "workplace_InVS_metadata.txt"),
]
SETTINGS: dict[str, dict[str, Any]] = {
    "counts": {},
    "presence": {"emission": "bernoulli"},
    "degree-corrected": {"degree_corrected": True},
}
# The quarter-hours of 13:00 to 15:00 and of 18:00 to 19:00, counted from 08:00.
LUNCH, RECEPTION = slice(20, 28), slice(40, 44)


def sweep_seconds(net: DynamicNetwork, n_clusters: int) -> float:
    """Return the CPU time of one sweep over the nodes and one over the snapshots.

    It starts from a fit with 2% of the nodes and one snapshot relabelled, so that both
    axes move and both condense the network anew. This is the median of five.
    """
    model = TemporalSBM(n_clusters=n_clusters, n_init=1, random_state=0).fit(net)
    rng, n_regimes = np.random.default_rng(0), model.n_time_clusters_
    state = model._data(net).state(
        Limits(n_clusters, n_clusters, n_clusters), Limits(1, 30, 32), rng
    )
    seconds = []
    for _ in range(5):
        labels, times = model.node_labels_.copy(), model.time_labels_.copy()
        shaken = rng.random(len(labels)) < 0.02
        labels[shaken] = rng.integers(n_clusters, size=shaken.sum())
        t = rng.integers(len(times))
        times[t] = (times[t] + 1) % max(n_regimes, 2)
        state.nodes.assign(labels)
        state.intervals.assign(times)
        seconds.append(timed(state.nodes.sweep)[1] + timed(state.intervals.sweep)[1])
    return float(np.median(seconds))


def hypertext() -> None:
    """The first day of Hypertext 2009 with the paper's priors, over ten seeds."""
    path = data_path("hypertext2009", "ht2009_contact_list.dat.gz")
    day = read_edgelist(path, bin_width=900, start=0, directed=True, **COLUMNS)[:96]
    cases = [(day, "best"), (day.to_undirected(), "best")]
    rows = []
    for net, strategy in cases + [(day, name) for name in STRATEGIES]:
        for seed in range(10):
            model = TemporalSBM(rate_prior=(1, 1), strategy=strategy, random_state=seed)
            seconds = timed(model.fit, net)[1]
            rank = _rank_by_activity(net, model.time_labels_)
            rows.append(
                {
                    "directed": net.directed,
                    "strategy": strategy,
                    "ICL": model.icl(net),
                    "K": model.n_clusters_,
                    "D": model.n_time_clusters_,
                    "seconds": seconds,
                }
            )
            if seed == 0 and strategy == "best":
                print("Ranks of lunch and reception:", rank[LUNCH], rank[RECEPTION])
    groups = pd.DataFrame(rows).groupby(["directed", "strategy"], sort=False)
    table = groups.median().assign(worst=groups.ICL.min(), best=groups.ICL.max())
    report("Hypertext 2009: medians, and the range of the ICL", table.reset_index())


def _rank_by_activity(net: DynamicNetwork, times: np.ndarray) -> np.ndarray:
    """Return the rank of each snapshot's time cluster, 1 being the busiest."""
    activity = pd.Series([snapshot.sum() for snapshot in net]).groupby(times).mean()
    return activity.rank(ascending=False).to_numpy(dtype=int)[times]


def emissions() -> None:
    """Known groups from each edge distribution, given their number."""
    rows = []
    for folder, contacts, people in CONTACTS:
        table = pd.read_csv(data_path(folder, people), sep="\t", header=None)
        groups = table.set_index(0)[1]
        for name, width in (("day", 86_400), ("hour", 3600)):
            net = read_edgelist(data_path(folder, contacts), bin_width=width, **COLUMNS)
            truth = groups[net.nodes].to_numpy()
            scored = truth != "Teachers"
            row = {"data": folder, "bin": name, "K": len(set(truth[scored]))}
            for setting, params in SETTINGS.items():
                scores = []
                for seed in range(3):
                    model = TemporalSBM(
                        n_clusters=row["K"], random_state=seed, **params
                    )
                    labels = model.fit(net).node_labels_
                    scores.append(adjusted_rand_score(truth[scored], labels[scored]))
                row[setting] = np.median(scores)
            rows.append(row)
    report("ARI against classes and departments, median of three seeds", rows)


def _replicate(n_networks: int, *args: Any, **params: Any) -> dict[str, float]:
    """Fit directed networks with default settings, and sum up the results."""
    rows = []
    for seed in range(n_networks):
        net, labels, drawn = make_temporal_sbm(
            *args, directed=True, return_params=True, random_state=seed, **params
        )
        model, seconds = timed(TemporalSBM(random_state=seed).fit, net)
        nodes = adjusted_rand_score(labels[0], model.node_labels_)
        times = adjusted_rand_score(drawn.time_labels, model.time_labels_)
        gain = model.icl(net) - model.icl(net, labels, drawn.time_labels)
        rows.append((nodes, times, model.n_clusters_, gain, seconds))
    nodes, times, n_clusters, gain, seconds = np.array(rows).T
    return {
        "node ARI": nodes.mean(),
        "nodes exact": (nodes == 1).sum(),
        "time ARI": times.mean(),
        "times exact": (times == 1).sum(),
        "K = 1": (n_clusters == 1).sum(),
        "below the true ICL": (gain < -1e-6).sum(),
        "seconds": np.median(seconds),
    }


def time_contrast() -> None:
    """The paper's first scenario without node clusters: 50 networks for each gamma."""
    rows = [{"gamma": 1.0} | _replicate(50, 50, 50, 1, 1, rates=2)]
    for gamma in (1.05, 1.1, 1.15, 1.2, 1.3, 1.35, 1.4):
        result = _replicate(50, 50, 50, 1, rates=2, time_contrast=gamma)
        rows.append({"gamma": gamma} | result)
    report("First scenario, psi = 2", rows)


def node_contrast() -> None:
    """The paper's first scenario without time clusters, for each psi."""
    rows = []
    cases = [(50, 50, psi) for psi in (2.05, 2.1, 2.15, 2.2, 2.25, 2.35, 2.55)]
    for n_networks, size, psi in [*cases, (10, 100, 2.15)]:
        result = _replicate(n_networks, size, size, 3, 1, rates=(psi, 2))
        rows.append({"networks": n_networks, "N = U": size, "psi": psi} | result)
    report("First scenario, gamma = 1", rows)


def hidden() -> None:
    """The paper's section 4.1.4, where the sum over time shows no clusters."""
    rates = np.dstack([1 + np.eye(2), 2 - np.eye(2)])
    report("Section 4.1.4, 50 networks", [_replicate(50, 50, 100, 2, 2, rates=rates)])


def _fit(net: DynamicNetwork, n_clusters: Any = "auto") -> TemporalSBM:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The number of clusters reached")
        return TemporalSBM(n_clusters=n_clusters, random_state=0).fit(net)


def million() -> None:
    """10,000 nodes and a million edges, each fit in a process of its own."""
    lasting, rows = planted(10_000, stay=1.0), []
    for ties, (net, truth), n_clusters in (
        ("fresh", independent(10_000), "auto"),
        ("lasting", lasting, 10),
        ("lasting", lasting, "auto"),
    ):
        model, seconds, megabytes = isolated(_fit, net, n_clusters)
        rows.append(
            {
                "ties": ties,
                "edges": net.n_edges,
                "n_clusters": n_clusters,
                "found": model.n_clusters_,
                "ARI": adjusted_rand_score(truth[0], model.node_labels_),
                "ICL over the truth's": model.icl(net) - model.icl(net, truth),
                "seconds": seconds,
                "peak MB": megabytes,
            }
        )
    report("A million edges", rows)


if __name__ == "__main__":
    main(
        hypertext,
        emissions,
        time_contrast,
        node_contrast,
        hidden,
        million,
    )
