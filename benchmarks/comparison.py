"""Does compare_models find the true model, and how do the models do on real data?"""

from functools import partial
from itertools import product
from typing import Any

import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sklearn_dynsbm as ours
from sklearn_dynsbm import datasets
from sklearn_dynsbm.metrics import adjusted_rand_score
from sklearn_dynsbm.model_selection import InSample, compare_models, icl_scorer

from ._harness import data_path, main, report

SHORT_CHAINS = {"n_chains": 2, "n_warmup": 100, "n_draws": 200}


def all_models(seed: int = 0) -> dict[str, Any]:
    models = [
        ours.CommunitySBM(),
        ours.TransitionSBM(),
        ours.MarkovSBM(),
        ours.TemporalSBM(),
        ours.TemporalERGMMixture(),
        ours.AutoregressiveSBM(**SHORT_CHAINS),
        ours.DirichletProcessSBM(**SHORT_CHAINS),
    ]
    return {type(m).__name__: m.set_params(random_state=seed) for m in models}


def true_model() -> None:
    """Simulate from each model, and see where it ranks."""
    simulators = {
        "CommunitySBM": partial(datasets.make_community_sbm, n_clusters=3),
        "TransitionSBM": datasets.make_transition_sbm,
        "MarkovSBM": datasets.make_markov_sbm,
        "TemporalSBM": datasets.make_temporal_sbm,
        "TemporalERGMMixture": datasets.make_ergm_mixture,
        "AutoregressiveSBM": datasets.make_autoregressive_sbm,
        "DirichletProcessSBM": datasets.make_dirichlet_process_sbm,
    }
    rows = []
    for (name, simulate), seed in product(simulators.items(), range(3)):
        net = simulate(50, 20, random_state=seed)[0]
        table = compare_models(all_models(seed), net)
        behind, error = table.loc[name, ["score_diff", "score_diff_se"]]
        rows.append(
            {
                "true model": name,
                "its K": table.loc[name, "n_clusters"],
                "first": table.index[0],
                "behind": abs(behind),
                "error": error,
                "first or tied": -behind <= 2 * error,
            }
        )
    report("50 nodes and 20 snapshots", rows)


def number_of_clusters() -> None:
    """Which finds three planted clusters: the ICL, or the held-out score?"""
    cases = [
        (ours.TransitionSBM, datasets.make_transition_sbm, {}),
        (ours.MarkovSBM, datasets.make_markov_sbm, {"n_clusters": 3}),
        (ours.TemporalERGMMixture, datasets.make_ergm_mixture, {"model": 2}),
    ]
    ways = {"ICL": (icl_scorer, InSample()), "score": (None, TimeSeriesSplit(3))}
    rows = []
    for (cls, simulate, params), seed in product(cases, range(6)):
        net = simulate(60, 12, random_state=seed, **params)[0]
        row = {"model": cls.__name__}
        for name, (scoring, cv) in ways.items():
            model, grid = cls(random_state=0), {"n_clusters": range(1, 7)}
            search = GridSearchCV(model, grid, scoring=scoring, cv=cv, refit=False)
            row[name] = search.fit(net).best_params_["n_clusters"] == 3
        rows.append(row)
    table = pd.DataFrame(rows).groupby("model", as_index=False).sum()
    report("Right choices out of 6", table)


def real_network(title: str, net: ours.DynamicNetwork, groups: pd.Series) -> None:
    """Print held-out scores, and how far nodes' clusters agree with their groups."""
    truth = pd.factorize(groups.where(groups != "Teachers"))[0]
    models = all_models()
    # Where most nodes move between two snapshots, this sampler's sweeps are slow.
    models["AutoregressiveSBM"].set_params(
        n_clusters=int(truth.max()) + 1, n_chains=1, n_warmup=40, n_draws=60
    )
    table, fitted = compare_models(models, net, cv=2, return_estimators=True)
    table = table[["score", "score_diff_se", "n_clusters", "note"]]
    for name, model in fitted.items():
        table.loc[name, "ARI"] = adjusted_rand_score(truth, model.node_labels_)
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


if __name__ == "__main__":
    main(true_model, number_of_clusters, school, workplace)
