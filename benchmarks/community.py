"""CommunitySBM with default settings, on real and on planted networks."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from sklearn_dynsbm import CommunitySBM, DynamicNetwork, datasets, read_edgelist
from sklearn_dynsbm._estimator._moves import find_moves
from sklearn_dynsbm.metrics import adjusted_rand_score, align_labels
from sklearn_dynsbm.model_selection import compare_models

from ._harness import data_path, main, report, timed
from ._moves import judge


def _fit(net: DynamicNetwork, seed: int = 0) -> tuple[CommunitySBM, float]:
    return timed(CommunitySBM(random_state=seed).fit, net)


def _ranges(rows: list[dict[str, Any]]) -> dict[str, str]:
    """Return each figure's median, lowest and highest over some runs."""
    table = pd.DataFrame(rows).astype(float).agg(["median", "min", "max"]).round(3)
    return {name: "{:g} ({:g} to {:g})".format(*table[name]) for name in table}


def football() -> None:
    """Conferences by season, from ten seeds."""
    data = datasets.fetch_college_football(download_if_missing=False)
    fits = (_fit(data.network, seed) for seed in range(10))
    rows = [judge(data.target, fit.labels_, 0) | {"seconds": s} for fit, s in fits]
    report("Football (targets: 0.98, 0.9, 0.9)", [*rows, _ranges(rows)])


def contacts() -> None:
    """Classes and departments at each bin width, from three seeds."""
    rows = []
    for fetch in (datasets.fetch_primary_school, datasets.fetch_workplace):
        for width in (None, "5min", "1h", "1D"):
            with warnings.catch_warnings(action="ignore"):  # Of nearly empty snapshots.
                data = fetch(bin_width=width, download_if_missing=False)
            known = data.nodes.iloc[:, 0]
            truth = pd.factorize(known.where(known != "Teachers"))[0]
            runs = [
                {
                    "ARI": adjusted_rand_score(truth, fit.node_labels_),
                    "moves a person": len(find_moves(fit.labels_)[0]) / len(truth),
                    "seconds": seconds,
                }
                for fit, seconds in (_fit(data.network, seed) for seed in range(3))
            ]
            rows.append({"data": fetch.__name__, "bins": width} | _ranges(runs))
    report("Contacts (targets: ARI 0.95 and 0.85; 0.3 moves)", rows)


def planted() -> None:
    """Five networks of each kind."""
    cases: dict[str, dict[str, Any]] = {
        "12 groups": {},
        "no movers": {"mover_share": 0},
        "80 groups": {"n_nodes": 2000, "n_snapshots": 10, "n_clusters": 80},
        "no groups": {"n_clusters": 1},
    }
    rows = []
    for name, options in cases.items():
        drawn = (
            datasets.make_community_sbm(**options, random_state=s) for s in range(5)
        )
        runs = [judge(truth, _fit(net)[0].labels_, 1) for net, truth in drawn]
        rows.append({"case": name} | _ranges(runs))
    report("Planted (targets: 0.96, 0.85, 0.8; 6 moves; ARI 0.88; K 1)", rows)


def events() -> None:
    """Four groups of 60 over 20 snapshots, with one event halfway; five networks."""
    steady, late = np.tile(np.arange(240) // 60, (20, 1)), np.arange(20)[:, None] >= 10
    merge, death = (np.where(late & (steady == 3), to, steady) for to in (2, -1))
    cases = {"merge": merge, "split": merge[::-1], "death": death, "birth": death[::-1]}
    rows = []
    for name, truth in cases.items():
        runs = []
        for seed in range(5):
            net = datasets.make_community_sbm(labels=truth, random_state=seed)[0]
            fit = _fit(net)[0]
            found = fit.cluster_events()
            right = (
                found["event"].tolist() == [name] and abs(found["time"][0] - 10) <= 1
            )
            runs.append((judge(truth, fit.labels_, 1)["ARI"], right))
        ari, right = np.transpose(runs)
        rows.append({"event": name, "lowest ARI": ari.min(), "reported": right.sum()})
    report("Events", rows)


def doubt() -> None:
    """The probabilities and windows of moves, on three planted networks a density."""
    rows = []
    for density in (3.0, 1.5):
        found = []
        for seed in range(3):
            net, truth = datasets.make_community_sbm(
                contacts_per_node=density, random_state=seed
            )
            moves = _fit(net)[0].moves()
            t, i = find_moves(truth)
            found.append(moves.assign(true=moves["node"].map(pd.Series(t, i))))
        moves = pd.concat(found)
        real = moves.dropna()
        rows.append(
            {
                "contacts per node": density,
                "mean proba": moves["proba"].mean(),
                "true within 2": np.mean(abs(moves["true"] - moves["time"]) <= 2),
                "over 0.9": np.mean(moves["proba"] > 0.9),
                "true of those": np.mean(
                    abs(moves["true"] - moves["time"])[moves["proba"] > 0.9] <= 2
                ),
                "true within 1": np.mean(abs(moves["true"] - moves["time"]) <= 1),
                "covered": real["true"]
                .between(real["earliest"], real["latest"])
                .mean(),
            }
        )
    report("Doubt (targets: within 0.07; 0.85)", rows)


def seeds() -> None:
    """Whether the nodes that are over 95% certain stay together under other seeds."""
    offline: dict[str, Any] = {"download_if_missing": False}
    nets = {
        "CollegeMsg": datasets.fetch_collegemsg(bin_width="30D", **offline).network,
        "football": datasets.fetch_college_football(**offline).network,
        "school": datasets.fetch_primary_school(bin_width="1h", **offline).network,
        "office": datasets.fetch_workplace(bin_width="1h", **offline).network,
    }
    rows = []
    for name, net in nets.items():
        fits, runs = [_fit(net, seed) for seed in range(4)], []
        for fit, seconds in fits:
            nodes, more = timed(fit.node_summary)
            sure = nodes["certainty"].to_numpy() > 0.95
            ours = fit.node_labels_[sure]
            others = (each.node_labels_[sure] for each, _ in fits if each is not fit)
            stay = np.mean([align_labels(ours, other) == ours for other in others])
            runs.append({"sure": sure.mean(), "stay": stay, "fits": more / seconds})
        rows.append({"data": name} | pd.DataFrame(runs).mean().round(2).to_dict())
    report("Other seeds (target: 0.93 stay)", rows)


def levels() -> None:
    """The levels of the school, and how each agrees with its classes and its years."""
    rows = []
    for width in ("5min", "1h"):
        data = datasets.fetch_primary_school(bin_width=width, download_if_missing=False)
        classes, fit = data.nodes.iloc[:, 0], _fit(data.network)[0]
        classes = classes[classes != "Teachers"].astype(str)
        for level in range(fit.n_levels_):
            tables = [fit.crosstab(x, level=level) for x in (classes, classes.str[0])]
            rows.append(
                {
                    "bins": width,
                    "level": level,
                    "K": len(tables[0]),
                    "classes": tables[0].attrs["ari"],
                    "years": tables[1].attrs["ari"],
                }
            )
    report("Levels", rows)


def known() -> None:
    """The office, given two people of each department, drawn in twenty ways."""
    data = datasets.fetch_workplace(bin_width="1h", download_if_missing=False)
    truth = data.nodes.iloc[:, 0].astype(str)
    given = [truth.groupby(truth).sample(2, random_state=seed) for seed in range(20)]
    fits = [CommunitySBM(random_state=0).fit(data.network, known=x) for x in given]
    runs = [{"K": f.n_clusters_, "ARI": f.crosstab(truth).attrs["ari"]} for f in fits]
    unguided = _fit(data.network)[0].crosstab(truth).attrs["ari"]
    better = sum(run["ARI"] >= unguided for run in runs)
    report("Known", [_ranges(runs) | {"unguided": unguided, "no worse": better}])


def forecasts() -> None:
    """Train on the first 70% of the snapshots that have edges; forecast the rest."""
    nets = {
        "school": datasets.fetch_primary_school(download_if_missing=False).network,
        "workplace": datasets.fetch_workplace(
            bin_width="1h", download_if_missing=False
        ).network,
        "trade": read_edgelist(data_path("trade", "edges.csv")),
        "Reality Mining": read_edgelist(data_path("reality_mining", "edges.csv")),
    }
    rows = []
    for name, net in nets.items():
        net = net[np.flatnonzero([snapshot.nnz for snapshot in net])]
        cut = round(0.7 * len(net))
        split = [(np.arange(cut), np.arange(cut - 1, len(net)))]
        table = compare_models(
            {"CommunitySBM": CommunitySBM(random_state=0)}, net, cv=split
        )
        rows.append({"data": name} | table["score"].round(4).to_dict())
    report("Held-out score (target: above Pair history)", rows)


def streaming() -> None:
    """Fit 16 snapshots, and take in the other 8 one at a time."""
    net, truth = datasets.make_community_sbm(random_state=0)
    model = _fit(net[:16])[0]
    seconds = [timed(model.partial_fit, net[t : t + 1])[1] for t in range(16, 24)]
    whole, refit = _fit(net)
    rows = [
        {"way": "partial_fit", "seconds": np.mean(seconds)}
        | judge(truth, model.labels_, 1),
        {"way": "fit", "seconds": refit} | judge(truth, whole.labels_, 1),
    ]
    report("Streaming", rows)


if __name__ == "__main__":
    main(
        football,
        contacts,
        planted,
        events,
        doubt,
        seeds,
        levels,
        known,
        forecasts,
        streaming,
    )
