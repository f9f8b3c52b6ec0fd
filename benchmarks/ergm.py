"""Accuracy of TemporalERGMMixture, on the studies of Lee, Xue and Hunter (2020).

python -m benchmarks.ergm [tempered defaults misspecified threshold weak trade steps]

The timings are in benchmarks.ergm_speed.
"""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, rand_score

from sklearn_dynsbm import DynamicNetwork, TemporalERGMMixture
from sklearn_dynsbm._utils._parallel import Monitor
from sklearn_dynsbm._variational._em import Mixture, ascend
from sklearn_dynsbm._variational._terms import Terms
from sklearn_dynsbm.datasets import make_ergm_mixture, make_tie_durations
from sklearn_dynsbm.metrics import edge_instability

from ._harness import data_path, main, report

N_NETWORKS = 100
PAPER = {"tempered": True, "criterion": "cl_bic", "max_clusters": 4}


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


def spread(values: Any) -> str:
    """Format a mean and, in brackets, a standard deviation."""
    return f"{np.mean(values):.3f} ({np.std(values, ddof=1):.3f})"


def frequencies(choices: Any) -> str:
    """Format how often 1, 2, 3 and 4 or more clusters were chosen."""
    return " / ".join(map(str, np.bincount(np.minimum(choices, 4), minlength=5)[1:]))


def errors(model: TemporalERGMMixture, truth: Any) -> dict[str, float]:
    """Return the Euclidean errors of the weights and of each term's parameters."""
    distance = np.linalg.norm(truth.coef[:, None] - model.coef_, axis=2)
    match = linear_sum_assignment(distance)[1]
    miss = model.coef_[match] - truth.coef
    names = Terms.named(truth.terms).names
    return {
        "weights": float(np.linalg.norm(model.weights_[match] - truth.weights)),
        **dict(zip(names, np.linalg.norm(miss, axis=0), strict=True)),
    }


def coverage(model: TemporalERGMMixture, truth: Any) -> float:
    """Return the share of parameters within 1.96 standard errors of the truth."""
    order = np.argsort(model.coef_[:, 0])
    errors = model.summary().filter(like="_se").to_numpy()[order]
    return float(np.mean(abs(model.coef_[order] - truth.coef) <= 1.96 * errors))


def paper_procedure(draws: list, terms: str) -> dict[str, Any]:
    """Return the columns of the paper's tables for networks and their truths."""
    rows = []
    for net, labels, truth in draws:
        model = fit(net, terms=terms, **PAPER)
        row = {
            "cl_bic": model.n_clusters_,
            "modified_icl": model.criteria_["modified_icl"].idxmax(),
            "Rand chosen": rand_score(labels[0], model.node_labels_),
        }
        for k in (2, 3, 4):
            model = fit(net, terms=terms, n_clusters=k, tempered=True)
            row[f"Rand K={k}"] = rand_score(labels[0], model.node_labels_)
            if "coef" in truth and k == len(truth.coef):
                row |= errors(model, truth)
        rows.append(row)
    return {
        name: frequencies(column) if column.dtype.kind == "i" else spread(column)
        for name, column in pd.DataFrame(rows).items()
    }


def default_procedure(draws: list, terms: str) -> dict[str, Any]:
    """Return the choices of K and the Rand index, with default settings."""
    models = [fit(net, terms=terms) for net, _, _ in draws]
    rand = [
        rand_score(labels[0], model.node_labels_)
        for model, (_, labels, _) in zip(models, draws, strict=True)
    ]
    chosen = [model.n_clusters_ for model in models]
    return {"icl": frequencies(chosen), "Rand": spread(rand)}


def draw(simulator: Any, **params: Any) -> list:
    """Return the networks of a study, with their labels and parameters."""
    return [
        simulator(return_params=True, random_state=seed, **params)
        for seed in range(N_NETWORKS)
    ]


def tempered() -> None:
    """Tables 2 to 4: Models 1 to 4 by the paper's procedure."""
    rows = []
    for model in (1, 2, 3, 4):
        draws = draw(make_ergm_mixture, model=model)
        rows.append({"model": model} | paper_procedure(draws, draws[0][2].terms))
    report("Tempered bound; choices of K = 1 / 2 / 3 / 4; errors at the true K", rows)


def defaults() -> None:
    """Models 1 to 4 with the default settings."""
    rows = []
    for model in (1, 2, 3, 4):
        draws = draw(make_ergm_mixture, model=model)
        terms, k = draws[0][2].terms, len(draws[0][2].coef)
        covered = [coverage(fit(d[0], terms=terms, n_clusters=k), d[2]) for d in draws]
        row = default_procedure(draws, terms) | {"coverage": np.mean(covered)}
        rows.append({"model": model} | row)
    report("Defaults; choices of K = 1 / 2 / 3 / 4 or more", rows)


def misspecified() -> None:
    """Tables 6 to 8: Models 5 and 6, by the paper's procedure and by the defaults."""
    rows = []
    for model in (5, 6):
        draws = draw(make_tie_durations, model=model)
        for terms in ("stability", "formation_persistence"):
            row = paper_procedure(draws, terms) | default_procedure(draws, terms)
            k = len(draws[0][2].weights)
            row["Rand true K"] = spread(
                [
                    rand_score(z[0], fit(net, terms=terms, n_clusters=k).node_labels_)
                    for net, z, _ in draws
                ]
            )
            rows.append({"model": model, "terms": terms} | row)
    report("Misspecified; the last three columns are with the defaults", rows)


def threshold() -> None:
    """Model 5: the best that any cut on a node's number of changes can do."""
    best = []
    for net, labels, _ in draw(make_tie_durations, model=5):
        changes = abs(np.diff(net.toarray(), axis=0)).sum(axis=(0, 2))
        best.append(max(rand_score(labels[0], changes > c) for c in np.unique(changes)))
    report("Model 5, the cut chosen with the true labels", [{"Rand": spread(best)}])


def weak() -> None:
    """Two clusters with stability -0.1 and 0.1, over 20 transitions."""
    draws = draw(make_ergm_mixture, n_snapshots=21, coef=[-0.1, 0.1])
    rows = []
    for is_tempered in (False, True):
        ari, covered = [], []
        for net, labels, truth in draws:
            model = fit(net, n_clusters=2, tempered=is_tempered)
            ari.append(adjusted_rand_score(labels[0], model.node_labels_))
            covered.append(coverage(model, truth))
        rows.append(
            {"tempered": is_tempered, "ARI": spread(ari), "coverage": np.mean(covered)}
        )
    report("Weak clusters, K = 2 given", rows)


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


def steps() -> None:
    """Iterations to come within 0.01 of each E-step's final bound, from one start."""
    cases = {
        "Model 2, K = 3": (make_ergm_mixture(model=2, random_state=0)[0], 3),
        "weak, K = 2": (
            make_ergm_mixture(n_snapshots=21, coef=[-0.1, 0.1], random_state=0)[0],
            2,
        ),
        "trade, K = 3": (load_trade(), 3),
    }
    rows = []
    for name, (net, k) in cases.items():
        evidence = TemporalERGMMixture()._evidence(net)
        start = np.random.default_rng(0).dirichlet(np.ones(k), net.shape[1])
        plain, swept, full = (Mixture(evidence, start, 1.0) for _ in range(3))
        paths = {"minorise-maximise": [plain.m_step()], "sweeps": [swept.m_step()]}
        for _ in range(20_000):
            plain.field.minorize_maximize()
            paths["minorise-maximise"].append(plain.m_step())
            paths["sweeps"].append(swept.iterate())
        paths["with jumps"] = [-np.inf, *ascend(full, 1e-8, 1000, Monitor()).bounds]
        for method, path in paths.items():
            needed = int(np.argmax(np.array(path) > path[-1] - 0.01))
            rows.append(
                {"case": name, "E-step": method, "steps": needed, "bound": path[-1]}
            )
    report("Iterations from the same random start", rows)


if __name__ == "__main__":
    main(tempered, defaults, misspecified, threshold, weak, trade, steps)
