"""Accuracy of TemporalERGMMixture, on the studies of Lee, Xue and Hunter (2020).

python -m benchmarks.ergm [paper threshold calibration pairs terms search trade]

The timings are in benchmarks.ergm_speed.
"""

import time
import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from scipy.special import expit

from sklearn_dynsbm import DynamicNetwork, TemporalERGMMixture
from sklearn_dynsbm._variational._em import Mixture
from sklearn_dynsbm.datasets import make_ergm_mixture, make_tie_durations
from sklearn_dynsbm.metrics import align_labels, edge_instability, rand_score

from ._harness import data_path, main, report

PAPER = {"tempered": True, "criterion": "cl_bic", "max_clusters": 4}
STERGM = "formation_persistence"


def sweep_seconds(
    net: DynamicNetwork, n_clusters: int, terms: str = "formation_persistence"
) -> float:
    """Return the CPU time of one EM iteration, by default under the costliest terms.

    It is the median of the first iterations from a random start, when no
    responsibility is yet zero.
    """
    resp = np.random.default_rng(0).dirichlet(np.ones(n_clusters), net.shape[1])
    mixture = Mixture(TemporalERGMMixture(terms=terms)._evidence(net), resp, 1.0)
    mixture.m_step()
    seconds = []
    for _ in range(5):
        start = time.process_time()
        mixture.iterate()
        seconds.append(time.process_time() - start)
    return float(np.median(seconds))


def fit(net: DynamicNetwork, **params: Any) -> TemporalERGMMixture:
    """Fit with a fixed seed. The paper's cap of four clusters may be reached."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The number of clusters reached")
        return TemporalERGMMixture(random_state=0, **params).fit(net)


def paper() -> None:
    """Models 1 to 6, by the defaults and by the paper's procedure."""
    cases = [(1, "stability"), (2, "stability"), (3, STERGM), (4, STERGM)]
    cases += [(model, terms) for model in (5, 6) for terms in ("stability", STERGM)]
    rows = []
    for (model, terms), seed in product(cases, range(50)):
        simulate = make_ergm_mixture if model < 5 else make_tie_durations
        net, labels = simulate(model=model, random_state=seed)[:2]
        row = {"model": model, "terms": terms}
        for name, params in [("defaults", {}), ("tempered", PAPER)]:
            found = fit(net, terms=terms, **params).labels_
            row[f"right K, {name}"] = found.max() == labels.max()
            row[f"Rand, {name}"] = rand_score(labels[0], found[0])
        rows.append(row)
    table = pd.DataFrame(rows).groupby(["model", "terms"], as_index=False).mean()
    report("Means over 50 networks", table.round(3))


def threshold() -> None:
    """Model 5: the best that any cut on a node's number of changes can do."""
    best = []
    for seed in range(50):
        net, labels = make_tie_durations(model=5, random_state=seed)[:2]
        changes = abs(np.diff(net.toarray(), axis=0)).sum(axis=(0, 2))
        best.append(max(rand_score(labels[0], changes > c) for c in np.unique(changes)))
    report("Model 5, the cut chosen with the true labels", [{"Rand": np.mean(best)}])


def calibration() -> None:
    """Are probabilities and intervals honest where three clusters overlap?"""
    rows = []
    for step, weights in [(0.2, [1, 1, 1]), (0.15, [1, 1, 1]), (0.2, [6, 3, 1])]:
        coef, said, right, covered = step * np.arange(3), [], [], []
        for seed in range(100):
            net, labels = make_ergm_mixture(
                60, 12, coef=coef, weights=weights, random_state=seed
            )[:2]
            model = fit(net, n_clusters=3)
            proba = model.predict_proba(net)[0]
            said.append(proba.max(axis=1))
            right.append(align_labels(labels[0], proba.argmax(axis=1)) == labels[0])
            order = model.coef_[:, 0].argsort()
            errors = abs(model.coef_[order, 0] - coef) / model.coef_se_[order, 0]
            covered.append(errors < 1.96)
        sure = np.array(said) > 0.8
        rows.append(
            {
                "step": step,
                "weights": weights,
                "says": np.mean(said),
                "right": np.mean(right),
                "says, above 0.8": np.mean(said, where=sure),
                "right, above 0.8": np.mean(right, where=sure),
                "coverage": np.mean(covered),
            }
        )
    report("100 networks of 60 nodes and 12 snapshots", pd.DataFrame(rows).round(3))


def pairs() -> None:
    """Are the coefficients of edge covariates recovered, and their errors honest?"""
    n_nodes, n_snapshots, beta = 60, 8, pd.Series({"distance": -1.5, "alliance": 0.8})
    clusters, rows = np.array([[-0.9, 1.1], [-0.1, 0.3]]), []
    for seed in range(50):
        rng = np.random.default_rng(seed)
        coef = clusters[rng.integers(2, size=n_nodes)]
        formed, kept = (np.add.outer(c, c)[np.triu_indices(n_nodes, 1)] for c in coef.T)
        distance = pdist(rng.random((n_nodes, 2)))
        alliance = rng.random((n_snapshots, len(distance))) < 0.1
        edges = np.zeros(alliance.shape, dtype=bool)
        for t, allied in enumerate(alliance):
            logit = np.where(edges[t - 1], kept, formed) + np.dot(
                beta, [distance, allied]
            )
            edges[t] = rng.random(len(logit)) < expit(logit)
        net, allies = (
            DynamicNetwork.from_snapshots([squareform(row) for row in each])
            for each in (edges, alliance)
        )
        given = {"distance": squareform(distance), "alliance": allies}
        model = fit(net, terms=STERGM, n_clusters=2, edge_covariates=given)
        found = {"estimate": model.covariate_coef_, "error": model.covariate_coef_se_}
        rows.append(pd.DataFrame({"true": beta} | found))
    table = pd.concat(rows).rename_axis("covariate")
    table["covered"] = abs(table["estimate"] - table["true"]) < 1.96 * table["error"]
    by_name = table.groupby("covariate")
    means = by_name.mean().assign(spread=by_name["estimate"].std())
    report("Edge covariates, means over 50 networks", means.round(3).reset_index())


def terms() -> None:
    """Do the criteria choose the terms that made the data?"""
    cases = {"density": [-1, 0], "stability": [0, 1], STERGM: [[-1.5, 0], [-0.5, 1]]}
    rows = []
    for (true, coef), seed in product(cases.items(), range(20)):
        net = make_ergm_mixture(60, terms=true, coef=coef, random_state=seed)[0]
        fits = {name: fit(net, terms=name) for name in cases}
        by_icl = max(fits, key=lambda name: fits[name].icl_)
        by_cl_bic = min(fits, key=lambda name: fits[name].cl_bic_)
        rows.append({"terms": true, "ICL": by_icl == true, "CL-BIC": by_cl_bic == true})
    table = pd.DataFrame(rows).groupby("terms", as_index=False).sum()
    report("Right choices out of 20", table)


def search() -> None:
    """Does "auto" reach the best ICL of any fixed K, where clusters overlap?"""
    six = list(product([-1.5, -1.1, -0.7], [0, 0.6]))
    rows = []
    for name, coef in [("stability", [0, 0.25, 0.5]), (STERGM, six)]:
        gaps = []
        for seed in range(20):
            net = make_ergm_mixture(
                60, 12, terms=name, coef=coef, initial_coef=-1, random_state=seed
            )[0]
            best = max(fit(net, terms=name, n_clusters=k).icl_ for k in range(1, 9))
            gaps.append(best - fit(net, terms=name).icl_)
        rows.append({"terms": name, "largest shortfall": max(gaps)})
    report("ICL of the automatic choice, over 20 networks", rows)


def load_trade() -> DynamicNetwork:
    """Return the trade network, with the countries' names."""
    edges = pd.read_csv(data_path("trade", "edges.csv"))
    names = pd.read_csv(data_path("trade", "nodes.csv"))["name"]
    times, t = np.unique(edges["time"], return_inverse=True)
    array = np.zeros((len(times), len(names), len(names)))
    array[t, edges["source"], edges["target"]] = 1
    array += array.swapaxes(1, 2)
    return DynamicNetwork.from_snapshots(array, times=times, nodes=names)


def trade() -> None:
    """Trade among 58 countries, 1981 to 2000."""
    net = load_trade()
    for params in ({"n_clusters": 3}, {}, PAPER):
        model = fit(net, **params)
        table = model.summary()
        odds = edge_instability(net, model.labels_)["total"]
        table["instability within"] = [odds[k, k] for k in table.index]
        report(f"Trade, {params}: lower bound {model.lower_bound_:.2f}", table)
        for k in table.index:
            print(k, ", ".join(net.nodes[model.node_labels_ == k]))
        report("Criteria", model.criteria_.reset_index())


if __name__ == "__main__":
    main(paper, threshold, calibration, pairs, terms, search, trade)
