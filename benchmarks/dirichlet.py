"""DirichletProcessSBM: the paper's networks, mixing and scale."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from sklearn_dynsbm import DirichletProcessSBM, DynamicNetwork, read_edgelist
from sklearn_dynsbm._mcmc.dirichlet._data import as_dyads
from sklearn_dynsbm._mcmc.dirichlet._run import make_chain, make_sketch
from sklearn_dynsbm._utils._parallel import Monitor
from sklearn_dynsbm.metrics import adjusted_rand_score

from ._harness import data_path, isolated, main, report, timed
from ._networks import popular


def sweep_seconds(
    net: DynamicNetwork, n_clusters: int, dynamics: str = "persistence"
) -> float:
    """Return the CPU time of one collapsed sweep, after a short warm-up.

    The model infers the number of clusters, so ``n_clusters`` is not used.
    """
    data, priors = as_dyads(net, dynamics), DirichletProcessSBM()._priors()
    rng = np.random.default_rng(0)
    chain = make_chain(
        data, make_sketch(net, data), priors, "collapsed", rng, Monitor()
    )
    chain.run(120, 1, 1)
    return timed(chain.run, 0, 1, 40)[1] / 40


def _load(name: str) -> DynamicNetwork:
    nodes = pd.read_csv(data_path(name, "nodes.csv"))["node"]
    return read_edgelist(data_path(name, "edges.csv"), nodes=nodes)


def _fit(net: DynamicNetwork, **params: object) -> DirichletProcessSBM:
    with warnings.catch_warnings():
        # The tables show R-hat.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return DirichletProcessSBM(**{"random_state": 0} | params).fit(net)


def paper() -> None:
    """Fit the paper's four cases with its priors, and default run lengths."""
    rows, models = [], {}
    for name, dynamics, prior, sampler in [
        ("karate", None, 5, "collapsed"),
        ("dolphins", None, 10, "collapsed"),
        ("kapferer", "persistence", 10, "collapsed"),
        ("kapferer", "popularity", 10, "collapsed"),
        ("kapferer", "popularity", 10, "latent"),
    ]:
        params = {"dynamics": dynamics, "concentration_prior": (prior, prior)}
        model, seconds = timed(_fit, _load(name), sampler=sampler, **params)
        models.setdefault((name, dynamics), model)
        row = {"network": name, "dynamics": str(dynamics), "sampler": sampler}
        for symbol, key in [("K", "n_clusters"), ("L", "n_popularity_clusters")]:
            draws = model.posterior_[key].ravel()
            shares = np.bincount(draws) / len(draws)
            row |= {f"mean {symbol}": draws.mean(), f"mode {symbol}": shares.argmax()}
            row[f"P(mode {symbol})"] = shares.max()
        row |= {"persistence": model.persistence_, "sd": model.persistence_std_}
        rows.append(row | {"R-hat": model.diagnostics()["r_hat"].max(), "s": seconds})
    report("The paper's networks", rows)

    # Members and workers are numbered from 1, as in the paper.
    karate = models["karate", None]
    club = pd.read_csv(data_path("karate", "nodes.csv"))["club"]
    members = pd.DataFrame({"community": karate.node_labels_, "club": club})
    members["member"] = members.index + 1
    groups = members.groupby(["community", "club"])["member"].agg(lambda x: str([*x]))
    report("Karate: communities against the clubs joined", groups.reset_index())
    for dynamics in ("persistence", "popularity"):
        popularity = models["kapferer", dynamics].node_popularity_.mean(axis=0)
        top = np.argsort(-popularity)[:4]
        table = pd.DataFrame({"worker": top + 1, "popularity": popularity[top]})
        report(f"Kapferer, {dynamics}: the most popular", table)


def agreement() -> None:
    """Compare co-clustering probabilities between seeds, on the dolphins."""
    net, rows = _load("dolphins"), []
    for sampler, n_seeds in [("collapsed", 8), ("latent", 3)]:
        models = [_fit(net, sampler=sampler, random_state=s) for s in range(n_seeds)]
        for kind in ("community", "popularity"):
            matrices = [model.posterior_similarity(kind) for model in models]
            gaps = [np.abs(a - b).max() for a, b in combinations(matrices, 2)]
            rows.append(
                {"sampler": sampler, "partition": kind, "pairs of seeds": len(gaps)}
                | {"median": np.median(gaps), "worst": max(gaps)}
            )
    report("Dolphins: the largest difference between two default runs", rows)


def efficiency() -> None:
    """Count effective draws of the number of communities per second."""
    cases = [("dolphins", _load("dolphins"), {"random_state": s}) for s in range(3)]
    for n_snapshots in (1, 5):
        short = {"n_warmup": 100, "n_draws": 300}
        cases.append((f"1,000 x {n_snapshots}", popular(1000, n_snapshots)[0], short))
    _compare_samplers(cases)


def efficiency_at_length() -> None:
    """Count them on 1,000 nodes with default run lengths; this takes minutes."""
    _compare_samplers([("1,000 x 1", popular(1000, 1)[0], {})])


def _compare_samplers(cases: list[tuple[str, DynamicNetwork, dict]]) -> None:
    rows = []
    for name, net, params in cases:
        rates = {}
        for sampler in ("latent", "collapsed"):
            model, seconds = timed(_fit, net, sampler=sampler, **params)
            k = model.diagnostics().loc["n_clusters"]
            rates[sampler] = k["ess_bulk"] / seconds
            rows.append(
                {"network": name, "sampler": sampler, "mean K": k["mean"]}
                | {"R-hat": k["r_hat"], "ESS": k["ess_bulk"], "s": seconds}
                | {"ESS/s": rates[sampler], "ratio": rates[sampler] / rates["latent"]}
            )
    report("Effective draws of K", rows)


def _recover(net: DynamicNetwork, labels: np.ndarray) -> dict[str, float]:
    model = _fit(net)
    return {
        "ARI": adjusted_rand_score(labels, model.labels_),
        "K": model.n_clusters_,
        "K over 1%": np.count_nonzero(model.summary()["size"] > net.shape[1] / 100),
        "L": model.n_popularity_clusters_,
        "persistence": model.persistence_,
        "R-hat": model.diagnostics()["r_hat"].max(),
    }


def scale() -> None:
    """Fit 10,000 nodes and 5 snapshots with default settings."""
    net, labels = popular(10_000, 5)
    row, seconds, megabytes = isolated(_recover, net, labels)
    report("Scale", [{"edges": net.n_edges} | row | {"s": seconds, "MB": megabytes}])


if __name__ == "__main__":
    main(paper, agreement, efficiency, efficiency_at_length, scale)
