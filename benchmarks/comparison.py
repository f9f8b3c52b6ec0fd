"""Does compare_models find the true model, and how do the models do on real data?"""

from functools import partial
from itertools import pairwise, product

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

import sklearn_dynsbm as ours
from sklearn_dynsbm import datasets
from sklearn_dynsbm.metrics import adjusted_rand_score
from sklearn_dynsbm.model_selection import (
    InSample,
    cluster_gain_scorer,
    compare_models,
    gain_per_edge_scorer,
    goodness_of_fit,
    icl_scorer,
    suggest_models,
)
from sklearn_dynsbm.preprocessing import EventBinner

from ._harness import data_path, main, report, timed

SIMULATORS = {
    "CommunitySBM": partial(datasets.make_community_sbm, n_clusters=3),
    "TransitionSBM": datasets.make_transition_sbm,
    "MarkovSBM": datasets.make_markov_sbm,
    "TemporalSBM": datasets.make_temporal_sbm,
    "TemporalERGMMixture": datasets.make_ergm_mixture,
    "AutoregressiveSBM": datasets.make_autoregressive_sbm,
    "DirichletProcessSBM": datasets.make_dirichlet_process_sbm,
}


def true_model() -> None:
    """Simulate from each model, and see where it and its true labels rank."""
    rows = []
    for (name, simulate), seed in product(SIMULATORS.items(), range(3)):
        net, truth = simulate(60, 12, random_state=seed)
        shuffled = np.random.default_rng(seed).permutation(truth, axis=-1)
        models = suggest_models(net, random_state=seed)
        labellings = {"truth": truth, "shuffled": shuffled}
        table = compare_models(models | labellings, net, refit=False)
        gains = table.filter(regex="^split.*gain")
        lead = gains.loc[table["cluster_gain"].idxmax()] - gains.loc["truth"]
        behind, error = table.loc[name, ["score_diff", "score_diff_se"]]
        rows.append(
            {
                "true model": name,
                "its score is first or tied": -behind <= 2 * error,
                "truth is first or tied": lead.mean() <= 2 * lead.sem(),
                "gain of truth": table.loc["truth", "cluster_gain"],
                "best model": table.loc[list(models), "cluster_gain"].max(),
                "shuffled": table.loc["shuffled", "cluster_gain"],
            }
        )
    table = pd.DataFrame(rows).groupby("true model", as_index=False, sort=False).mean()
    report("Means over three networks of 60 nodes and 12 snapshots", table.round(4))


def check_of_fit() -> None:
    """How often does a model pass on its own simulator, and MarkovSBM on each?"""
    rows = []
    for (name, simulate), seed in product(SIMULATORS.items(), range(20)):
        net = simulate(60, 12, random_state=seed)[0]
        own = getattr(ours, name)(random_state=seed)
        if hasattr(own, "n_chains"):
            own = suggest_models(net, random_state=seed)[name]
        fits, markov = (
            goodness_of_fit(model.fit(net), random_state=seed)["fits"]
            for model in (own, ours.MarkovSBM(random_state=seed))
        )
        fails = not markov["tie_duration"]
        rows.append(
            {"model": name, "passes": fits.all(), "MarkovSBM's ties fail": fails}
        )
    table = pd.DataFrame(rows).groupby("model", as_index=False, sort=False).sum()
    report("Out of 20 networks", table)


def bin_width() -> None:
    """Which criterion finds that nodes move every 16 units of time?"""
    ways = {
        "gain per edge": (gain_per_edge_scorer, InSample()),
        "ICL": (icl_scorer, InSample()),
        "score": (None, TimeSeriesSplit(2)),
        "cluster gain": (cluster_gain_scorer, TimeSeriesSplit(2)),
    }
    rows, grid = [], {"bins__bin_width": [1, 2, 4, 8, 16, 32, 64]}
    for cls, (name, (scoring, cv)) in product(
        [ours.CommunitySBM, ours.MarkovSBM], ways.items()
    ):
        steps = Pipeline(
            [("bins", EventBinner()), ("model", cls(n_init=1, random_state=0))]
        )
        search = GridSearchCV(steps, grid, scoring=scoring, cv=cv, refit=False)
        chosen = [
            search.fit(periodic_moves(seed)).best_params_["bins__bin_width"]
            for seed in range(3)
        ]
        rows.append({"model": cls.__name__, "criterion": name, "widths": chosen})
    report("The widths chosen on three networks", rows)


def periodic_moves(seed: int) -> pd.DataFrame:
    """Draw 128 steps of contacts; every 16, half of the 60 nodes pick a group anew."""
    rng = np.random.default_rng(seed)
    groups = rng.integers(3, size=(8, 60))
    for before, now in pairwise(groups):
        np.copyto(now, before, where=rng.random(60) < 0.5)
    options = {"contacts_per_node": 0.5, "repeat_proba": 0, "random_state": rng}
    net, _ = datasets.make_community_sbm(labels=groups.repeat(16, axis=0), **options)
    return net.to_frame()


def trade_cost() -> None:
    """What do the suggested settings save on the trade network?"""
    net = ours.read_edgelist(data_path("trade", "edges.csv"))
    suggested = suggest_models(net, random_state=0)
    defaults = {name: type(each)(random_state=0) for name, each in suggested.items()}
    rows = [
        {"models": name, "seconds": timed(compare_models, models, net)[1]}
        for name, models in {"defaults": defaults, "suggested": suggested}.items()
    ]
    report("compare_models on the trade network", rows)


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
    """Print scores and gains, and how far nodes' clusters agree with their groups."""
    groups = groups.where(groups != "Teachers")
    truth, models = pd.factorize(groups)[0], suggest_models(net, random_state=0)
    # Where most nodes move between two snapshots, this sampler's sweeps are slow.
    models["AutoregressiveSBM"].set_params(
        n_clusters=int(truth.max()) + 1, n_chains=1, n_warmup=40, n_draws=60
    )
    rows = models | {"Known groups": groups}
    table, fitted = compare_models(rows, net, cv=2, return_estimators=True)
    table = table[["score", "cluster_gain", "cluster_gain_se", "n_clusters"]]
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
    main(
        true_model,
        check_of_fit,
        number_of_clusters,
        bin_width,
        school,
        workplace,
        trade_cost,
    )
