"""Does compare_models find the true model, and how do the six do on real data?"""

from typing import Any

import numpy as np
import pandas as pd

import sklearn_dynsbm as ours
from sklearn_dynsbm import datasets
from sklearn_dynsbm._estimator._labels import longest_cluster
from sklearn_dynsbm.metrics import adjusted_rand_score
from sklearn_dynsbm.model_selection import compare_models
from sklearn_dynsbm.model_selection._baselines import BASELINES

from ._harness import data_path, main, report

SHORT_CHAINS = {"n_chains": 2, "n_warmup": 100, "n_draws": 200}


def six_models(seed: int = 0) -> dict[str, Any]:
    models = [
        ours.TransitionSBM(),
        ours.MarkovSBM(),
        ours.TemporalSBM(),
        ours.TemporalERGMMixture(),
        ours.AutoregressiveSBM(**SHORT_CHAINS),
        ours.DirichletProcessSBM(**SHORT_CHAINS),
    ]
    return {type(m).__name__: m.set_params(random_state=seed) for m in models}


def true_model() -> None:
    """Simulate from each model with an edge memory, and see where it ranks."""
    simulators = {
        "TransitionSBM": datasets.make_transition_sbm,
        "TemporalERGMMixture": datasets.make_ergm_mixture,
        "AutoregressiveSBM": datasets.make_autoregressive_sbm,
        "DirichletProcessSBM": datasets.make_dirichlet_process_sbm,
    }
    rows = []
    for name, simulate in simulators.items():
        for seed in range(10):
            table = compare_models(
                six_models(seed), simulate(50, 12, random_state=seed)[0]
            )
            score, first = table.loc[name, "score"], table.iloc[0]
            near = score >= first["score"] - first["score_se"]
            above = score > table.loc[list(BASELINES), "score"].max()
            rows.append((name, first.name == name, near, above, near and above))
    columns = ["true model", "first", "within one SE", "above baselines", "both"]
    table = pd.DataFrame(rows, columns=columns).groupby("true model", as_index=False)
    report("Runs out of 10 (target: 9 for both)", table.sum())


def leiden(net: ours.DynamicNetwork, weighted: bool) -> np.ndarray:
    """Return Leiden's partition of the summed graph, by modularity."""
    import igraph
    import leidenalg

    total = net.toarray().sum(axis=0)
    graph = igraph.Graph.Weighted_Adjacency(total.tolist(), mode="undirected")
    kind, weights = leidenalg.ModularityVertexPartition, "weight" if weighted else None
    return np.array(
        leidenalg.find_partition(graph, kind, weights=weights, seed=0).membership
    )


def real_network(title: str, net: ours.DynamicNetwork, groups: pd.Series) -> None:
    """Print held-out scores, and how far nodes' clusters agree with their groups."""
    truth = pd.factorize(groups.where(groups != "Teachers"))[0]
    models = six_models()
    # Where most nodes move between two snapshots, this sampler's sweeps are slow.
    models["AutoregressiveSBM"].set_params(
        n_clusters=int(truth.max()) + 1, n_chains=1, n_warmup=40, n_draws=60
    )
    table, fitted = compare_models(models, net, cv=2, return_estimators=True)
    table = table[["score", "score_se", "auc", "n_clusters", "fit_time", "note"]]
    for name, model in fitted.items():
        table.loc[name, "ARI"] = adjusted_rand_score(truth, model.node_labels_)
        if model.get_params().get("n_clusters") == "auto":
            labels = model.set_params(n_clusters=truth.max() + 1).fit_predict(net)
            table.loc[name, "ARI, K given"] = adjusted_rand_score(
                truth, longest_cluster(labels)
            )
    for weighted in (True, False):
        labels, name = leiden(net, weighted), f"Leiden, weighted={weighted}"
        table.loc[name, ["n_clusters", "ARI"]] = (
            labels.max() + 1,
            adjusted_rand_score(truth, labels),
        )
    report(f"{title}: {net}", table.round(4).reset_index())


def school() -> None:
    """Pupils' classes, from hourly snapshots of the hours in which anyone met."""
    data = datasets.fetch_primary_school(bin_width="1h", data_home=data_path())
    real_network(
        "Primary school", without_closed_hours(data.network), data.nodes["class"]
    )


def workplace() -> None:
    """Departments, from daily snapshots of the working days."""
    data = datasets.fetch_workplace(bin_width="1D", data_home=data_path())
    real_network(
        "Workplace", without_closed_hours(data.network), data.nodes["department"]
    )


def without_closed_hours(net: ours.DynamicNetwork) -> ours.DynamicNetwork:
    """Drop the empty snapshots, which would otherwise make up a whole test fold."""
    snapshots = [snapshot for snapshot in net if snapshot.nnz]
    return ours.DynamicNetwork.from_snapshots(snapshots, nodes=net.nodes)


def recipe() -> None:
    """The manual's recipe, on five seeds, with nights kept as empty snapshots."""
    rows = []
    for fetch, width in [
        (datasets.fetch_primary_school, "1h"),
        (datasets.fetch_workplace, "1D"),
    ]:
        data = fetch(bin_width=width, data_home=data_path())
        groups = data.nodes.iloc[:, 0]
        truth = pd.factorize(groups.where(groups != "Teachers"))[0]
        known = {"n_clusters": int(truth.max()) + 1}
        for cls, params in [
            (ours.TransitionSBM, {}),
            (ours.MarkovSBM, known),
            (ours.TemporalSBM, known),
        ]:
            fits = (
                cls(random_state=seed, **params).fit(data.network) for seed in range(5)
            )
            ari = [adjusted_rand_score(truth, fit.node_labels_) for fit in fits]
            rows.append(
                {
                    "data": fetch.__name__,
                    "model": cls(**params),
                    "mean ARI": np.mean(ari),
                    "lowest": min(ari),
                }
            )
    report("Lasting groups, over five seeds", rows)


if __name__ == "__main__":
    main(true_model, school, workplace, recipe)
