"""DirichletProcessSBM: the paper's networks, degree, calibration and mixing."""

import warnings
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from sklearn.exceptions import ConvergenceWarning

from sklearn_dynsbm import DirichletProcessSBM, DynamicNetwork, read_edgelist
from sklearn_dynsbm._mcmc.dirichlet._blocks import Blocks
from sklearn_dynsbm._mcmc.dirichlet._collapsed import CollapsedChain
from sklearn_dynsbm._mcmc.dirichlet._data import Schedule, State, as_dyads
from sklearn_dynsbm._mcmc.dirichlet._run import make_chain, make_sketch
from sklearn_dynsbm._utils._parallel import Monitor
from sklearn_dynsbm.metrics import adjusted_rand_score, align_labels

from ._harness import data_path, isolated, main, report, timed
from ._networks import popular, rastelli_study_2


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


def _draw(rng: np.random.Generator, proba: np.ndarray, length: int) -> DynamicNetwork:
    X = np.triu(rng.random((length, *proba.shape)) < proba, 1)
    return DynamicNetwork.from_snapshots(X | X.transpose(0, 2, 1))


def _popular_or_grouped(kind: str, rng: np.random.Generator) -> np.ndarray:
    """Return edge probabilities of 50 nodes; only the last kind has groups."""
    x = rng.choice([-1, 0, 1], 50) if kind == "three values" else rng.normal(size=50)
    sums, groups = np.add.outer(x, x), np.arange(50) % 3
    if kind == "smooth, log link":
        return np.exp(0.7 * sums - 2.6)
    return ndtr(sums / 2 - 1.2 + 0.6 * (groups[:, None] == groups) * ("groups" in kind))


def _shares_from_one_community(net: DynamicNetwork, rng: np.random.Generator) -> float:
    """Return how often two nodes are together, in a chain that starts with all so."""
    n_nodes, priors = net.shape[1], DirichletProcessSBM()._priors()
    degrees = net.toarray().sum(axis=2).mean(axis=0) / n_nodes
    own = ndtri(np.clip(degrees, 0.002, 0.998)) - ndtri(degrees.mean()) / 2
    start = State(np.zeros(n_nodes, int), np.arange(n_nodes), np.zeros(1), own, 0.0)
    data = as_dyads(net, "persistence")
    state = Blocks(
        data=data, priors=priors, start=start, rng=rng, progress=lambda *_: 0
    )
    chain = CollapsedChain(state, Schedule(10, 2, 1))
    labels = chain.run(500, 500, 2)[0]["labels"]
    return np.mean(labels[:, :, None] == labels[:, None])


def degree() -> None:
    """Fit networks whose nodes differ in degree, and see what becomes a community."""
    rows, rng = [], np.random.default_rng(0)
    for kind in ["three values", "smooth", "smooth, log link", "smooth, three groups"]:
        for _ in range(6):
            net = _draw(rng, _popular_or_grouped(kind, rng), 10)
            model = _fit(net, n_chains=2, n_draws=300)
            found = model.summary().query("size > 1")
            found = found[: len(found) * (model.n_clusters_ > 1)]
            rows.append(
                {"popularity": kind, "fits with K > 1": model.n_clusters_ > 1}
                | {"communities": len(found)}
                | {"marked": found["explained_by_degree"].sum()}
                | {"pairs together": model.posterior_similarity().mean() / 6}
                | {"from one community": _shares_from_one_community(net, rng) / 6}
            )
    table = pd.DataFrame(rows).groupby("popularity", sort=False).sum()
    report("Six networks of each kind", table.reset_index())


def calibration() -> None:
    """Compare predict_proba with how often it is right, on groups that overlap."""
    rows, rng, groups = [], np.random.default_rng(0), np.arange(60) % 3
    proba = np.where(groups[:, None] == groups, 0.25, 0.1)
    for _ in range(20):
        net = _draw(rng, proba, 8)
        model = _fit(net[:4], dynamics=None, n_chains=2, n_draws=200, n_warmup=200)
        names = align_labels(groups, model.node_labels_)
        names = pd.Series(names).groupby(model.node_labels_).first().to_numpy()
        for data, X in {"training": net[:4], "two later snapshots": net[4:6]}.items():
            found = model.predict_proba(X)[0]
            right = np.mean(names[found.argmax(axis=1)] == groups)
            rows.append({"data": data, "says": found.max(axis=1).mean(), "is": right})
    table = pd.DataFrame(rows).groupby("data", sort=False).mean().reset_index()
    report(
        "The probability of the likeliest community, and how often it is right", table
    )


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


def mixing() -> None:
    """Count effective draws of the slowest scalar per CPU second, by default."""
    networks = {
        "trade": read_edgelist(data_path("trade", "edges.csv")),
        "Kapferer": _load("kapferer"),
        "Rastelli's study 2": rastelli_study_2(0)[0],
    }
    rows = []
    for (name, net), seed in product(networks.items(), range(4)):
        model, seconds = timed(_fit, net, random_state=seed)
        table = model.diagnostics()
        ess = table["ess_bulk"]
        rows.append(
            {"network": name, "slowest": ess.idxmin(), "R-hat": table["r_hat"].max()}
            | {"ESS": ess.min(), "s": seconds, "ESS/s": ess.min() / seconds}
        )
    report("Default fits", rows)
    medians = pd.DataFrame(rows).groupby("network").median(numeric_only=True)
    report("Medians over the seeds", medians.reset_index())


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
    main(
        paper,
        degree,
        calibration,
        agreement,
        mixing,
        efficiency,
        efficiency_at_length,
        scale,
    )
