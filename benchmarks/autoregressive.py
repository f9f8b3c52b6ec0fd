"""AutoregressiveSBM: calibration, the paper's study, speed, mixing and growth."""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import entr
from sklearn.exceptions import ConvergenceWarning

from sklearn_dynsbm import AutoregressiveSBM, DynamicNetwork, datasets, read_edgelist
from sklearn_dynsbm._mcmc.autoregressive._chain import Chain, Problem, Run
from sklearn_dynsbm._mcmc.autoregressive._clock import Clock
from sklearn_dynsbm._mcmc.autoregressive._search import Search
from sklearn_dynsbm._mcmc.autoregressive._starts import share_on
from sklearn_dynsbm._mcmc.autoregressive._transitions import Transitions
from sklearn_dynsbm._utils._parallel import Monitor
from sklearn_dynsbm.datasets import make_autoregressive_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score, align_labels, v_measure_score

from ._harness import data_path, main, report, timed
from ._networks import continuous, planted, rastelli_study_2

# Table 2 of the paper.
UNEQUAL = {
    (72, 3): [12, 24, 36],
    (72, 6): [7, 9, 11, 13, 15, 17],
    (120, 3): [20, 40, 60],
    (120, 6): [10, 14, 18, 22, 26, 30],
}


class _KeepsDraws(AutoregressiveSBM):
    def _summarise(self, runs: list[Run], problem: Problem) -> None:
        kept = [paths for run in runs for paths in run.paths][::10]
        self.label_draws_ = np.array([paths.labels_at(self._steps) for paths in kept])
        super()._summarise(runs, problem)


def paper_settings() -> Iterator[tuple[Any, ...]]:
    """Yield the 192 settings of the paper's Table 1, each with a network."""
    pairs = [
        (proba, rate)
        for proba in itertools.product((0.1, 0.5), repeat=2)
        for rate in itertools.product((0.2, 1.2), repeat=2)
        if proba[0] != proba[1] or rate[0] != rate[1]
    ]
    grid = itertools.product((72, 120), (3, 6), (0.3, 1.0), (True, False), pairs)
    for seed, (n, k, changes, equal, (proba, rate)) in enumerate(grid):
        setting = {"N": n, "K": k, "changes": changes, "equal": equal}
        yield (
            setting | {"proba": proba, "rate": rate},
            *make_autoregressive_sbm(
                n,
                30,
                k,
                edge_proba=proba,
                edge_rate=rate,
                switch_rate=changes / 29,
                cluster_sizes=[n // k] * k if equal else UNEQUAL[n, k],
                return_params=True,
                random_state=seed,
            ),
        )


def mean_v_measure(truth: np.ndarray, draws: np.ndarray) -> float:
    """Average the V-measure over draws and snapshots, as the paper does."""
    one_hot = np.eye(max(truth.max(), draws.max()) + 1)
    joint = one_hot[truth].swapaxes(1, 2) @ one_hot[draws] / truth.shape[1]
    margins = entr(joint.sum(axis=2)).sum(axis=2) + entr(joint.sum(axis=3)).sum(axis=2)
    return np.mean(2 - 2 * entr(joint).sum(axis=(2, 3)) / margins)


def paper() -> None:
    """Fit each setting with K given, on a third of the default number of sweeps."""
    rows = []
    for setting, net, labels, truth in paper_settings():
        model = _KeepsDraws(
            n_clusters=setting["K"], n_chains=2, n_draws=300, random_state=0
        ).fit(net)
        true = truth.change_points
        sure = model.change_points_.query("probability > 0.9")
        covered = sum(
            any(when in row.interval for when in true["time"][true["node"] == row.node])
            for row in sure.itertuples()
        )
        by_snapshot = v_measure_score(labels, model.labels_, per_snapshot=True)
        measured = {
            "v_draws": mean_v_measure(labels, model.label_draws_),
            "v_labels": by_snapshot.mean(),
            "v_pooled": v_measure_score(labels, model.labels_),
        }
        counts = {"true": len(true), "sure": len(sure), "covered": covered}
        rows.append(setting | measured | counts)
    table = pd.DataFrame(rows)
    report("All 192 settings", table[list(measured)].describe().reset_index())
    report("By size", table.groupby(["N", "K"])[list(measured)].mean().reset_index())
    report("Lowest V-measure", table.nsmallest(3, "v_draws"))
    report("Changes: true, listed above 0.9, covered", [table[list(counts)].sum()])


# Run by this build and by another, so it uses the public names alone.
_FIT = """
import json, sys, time, warnings
import numpy as np
from sklearn_dynsbm import AutoregressiveSBM
warnings.simplefilter("ignore")
for line in sys.stdin:
    path, params = json.loads(line)
    X = np.load(path)
    start = time.process_time()
    model = AutoregressiveSBM(**params).fit(X)
    seconds, table = time.process_time() - start, model.diagnostics()
    ess, r_hat = table["ess_bulk"].min(), table["r_hat"].max()
    print(json.dumps([seconds, ess, r_hat, model.labels_.tolist()]), flush=True)
"""


class Case(NamedTuple):
    """A fit to make, with the true labels if there are any."""

    name: str
    net: DynamicNetwork
    labels: np.ndarray | None
    params: dict[str, Any]


def _fitter(folder: str) -> subprocess.Popen:
    pipe, env = subprocess.PIPE, os.environ | {"PYTHONPATH": folder}
    command = [sys.executable, "-c", _FIT]
    return subprocess.Popen(
        command, stdin=pipe, stdout=pipe, cwd=folder, env=env, text=True
    )


def _fit_in_turn(cases: Iterable[Case]) -> pd.DataFrame:
    """Fit each case with this build, and with that in SKLEARN_DYNSBM_OTHER if set."""
    fitters = {"this": _fitter(str(Path(__file__).parents[1]))}
    if other := os.environ.get("SKLEARN_DYNSBM_OTHER"):
        fitters["other"] = _fitter(other)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "network.npy"))
        for name, net, truth, params in cases:
            np.save(path, net.toarray())
            for build, fitter in fitters.items():
                print(json.dumps([path, params]), file=fitter.stdin, flush=True)
                *figures, labels = json.loads(fitter.stdout.readline())
                ari = np.nan if truth is None else adjusted_rand_score(truth, labels)
                rows.append((name, build, *figures, ari))
    for fitter in fitters.values():
        fitter.communicate()
    return pd.DataFrame(rows, columns=["data", "build", "s", "ESS", "R-hat", "ARI"])


def speed() -> None:
    """Time default fits of 50 nodes."""
    simulators = {
        "own, 1% move": lambda s: make_autoregressive_sbm(50, random_state=s),
        "own, 5% move": lambda s: make_autoregressive_sbm(
            50, 20, switch_rate=0.05, random_state=s
        ),
        "MarkovSBM": lambda s: datasets.make_markov_sbm(50, 12, random_state=s),
        "TransitionSBM": lambda s: datasets.make_transition_sbm(50, 12, random_state=s),
        "Rastelli's study 2": rastelli_study_2,
    }
    fits = _fit_in_turn(
        Case(name, *simulate(seed), {"random_state": 0})
        for (name, simulate), seed in itertools.product(simulators.items(), range(3))
    )
    groups = fits.groupby(["data", "build"], sort=False)
    table = groups.mean().assign(highest=groups["R-hat"].max())
    report("Default fits: means of three networks", table.round(3).reset_index())


def mixing() -> None:
    """Count effective draws per CPU second, of the quantity that has the fewest.

    The number of clusters is given, so that all fits sample the same posterior.
    """
    cases = [
        Case(name, net, None, {"n_clusters": 2, "random_state": seed})
        for name in ("trade", "kapferer")
        for net in [read_edgelist(data_path(name, "edges.csv"))]
        for seed in range(6)
    ]
    for seed in range(3):
        params = {"n_clusters": 3, "random_state": seed}
        cases.append(Case("Rastelli's study 2", *rastelli_study_2(seed), params))
    groups = _fit_in_turn(cases).groupby(["data", "build"], sort=False)
    table = groups[["s", "ESS", "R-hat"]].mean().assign(highest=groups["R-hat"].max())
    table["ESS per s"] = table["ESS"] / table["s"]
    report("Means over seeds", table.round(3).reset_index())


def overlap() -> None:
    """Check "auto", predict and predict_proba where clusters are hard to tell apart."""
    rows = []
    for seed in range(20):
        net, labels = make_autoregressive_sbm(
            60, 18, edge_proba=(0.35, 0.1), switch_rate=0.1, random_state=seed
        )
        short = {"n_chains": 2, "n_draws": 200}
        model = AutoregressiveSBM(random_state=0, **short).fit(net[:12])
        fixed = [
            AutoregressiveSBM(n_clusters=k, random_state=1, **short) for k in (2, 3, 4)
        ]
        icl = [each.fit(net[:12]).icl_ for each in fixed]
        row = {
            "K is 3": model.n_clusters_ == 3,
            "ICL within 10": model.icl_ > max(icl) - 10,
        }
        proba = np.concatenate(
            [fixed[1].predict_proba(X) for X in (net[:12], net[12:])]
        )
        right = align_labels(labels, proba.argmax(axis=2)) == labels
        for name, span in {"fitted": slice(12), "later": slice(12, None)}.items():
            row[f"{name}: says"] = proba[span].max(axis=2).mean()
            row[f"{name}: is"] = right[span].mean()
        rows.append(row)
    report("Means of 20 networks", [pd.DataFrame(rows).mean().round(3)])


def choice() -> None:
    """Choose K on every 13th setting, which visits all twelve kinds of edges."""
    rows = []
    for setting, net, labels, _ in itertools.islice(paper_settings(), 0, None, 13):
        model = AutoregressiveSBM(n_chains=1, n_draws=200, random_state=0).fit(net)
        v_measure = v_measure_score(labels, model.labels_)
        rows.append(setting | {"found": model.n_clusters_, "v_pooled": v_measure})
    report('n_clusters="auto"', rows)


def calibration(n_runs: int = 400) -> None:
    """Draw parameters from the default priors, and see how often intervals hold them.

    The quantities are those that do not depend on the names of the clusters.
    """

    def quantities(
        edge_proba: np.ndarray,
        edge_rate: np.ndarray,
        switch_rate: Any,
        n_changes: Any,
        **_: Any,
    ) -> dict[str, Any]:
        return {
            "highest edge_proba within": edge_proba[..., :-1].max(axis=-1),
            "lowest edge_proba within": edge_proba[..., :-1].min(axis=-1),
            "edge_proba between": edge_proba[..., -1],
            "highest edge_rate within": edge_rate[..., :-1].max(axis=-1),
            "lowest edge_rate within": edge_rate[..., :-1].min(axis=-1),
            "edge_rate between": edge_rate[..., -1],
            "switch_rate": switch_rate,
            "n_changes": n_changes,
        }

    rng = np.random.default_rng(0)
    times = np.cumsum([0, 1, 0.5, 1, 3, 1, 0.25, 1, 2])
    rows = []
    for _ in range(n_runs):
        net, _, truth = make_autoregressive_sbm(
            20,
            times=times,
            edge_proba=rng.beta(1, 1, 4),
            edge_rate=rng.gamma(2, 1, 4),
            switch_rate=rng.gamma(1, 1 / times[-1]),
            return_params=True,
            random_state=rng,
        )
        model = AutoregressiveSBM(n_clusters=3, n_chains=1, random_state=rng).fit(net)
        draws = quantities(**model.posterior_)
        true = quantities(**truth, n_changes=len(truth.change_points))
        # Ties, which only the number of changes has, are broken at random.
        rows.append(
            {
                name: np.mean(x < true[name]) + rng.random() * np.mean(x == true[name])
                for name, x in draws.items()
            }
        )
    distance = (pd.DataFrame(rows) - 0.5).abs()
    coverage = {"90%": (distance < 0.45).mean(), "50%": (distance < 0.25).mean()}
    report(f"Coverage in {n_runs} runs", pd.DataFrame(coverage).reset_index())


def _settled_chain(net: DynamicNetwork, n_clusters: int) -> Chain:
    steps = Clock.of(net.times).to_steps(net.times)
    data = Transitions.of(net, steps)
    priors = np.array([[1, 1], [2, 1], [1, max(steps[-1], 5)]], dtype=float)
    search = Search(
        Problem(data, priors, n_clusters), np.random.default_rng(0), Monitor()
    )
    search.offer_spectral(share_on(data, Monitor()))
    return search.chain


def sweep_seconds(net: DynamicNetwork, n_clusters: int) -> float:
    """Return the mean CPU time of a sweep of one chain, after a short warm-up."""
    chain = _settled_chain(net, n_clusters)
    for _ in range(40):
        chain.sweep(adapt=True)
    return float(np.mean([timed(chain.sweep)[1] for _ in range(20)]))


def growth() -> None:
    """Fit 300 and 3,000 nodes of which 5% move in each step, with one chain."""
    rows = []
    draws = {"own": lambda n: continuous(n, 20, 0.05 * 29), "planted": planted}
    for (name, draw), n_nodes in itertools.product(draws.items(), (300, 3000)):
        net, labels = draw(n_nodes)
        model = AutoregressiveSBM(n_clusters=10, n_chains=1, random_state=0)
        seconds = timed(model.fit, net)[1]
        rows.append(
            {"data": name, "nodes": n_nodes, "edges": net.n_edges, "s": seconds}
            | {"ARI": adjusted_rand_score(labels, model.labels_)}
            | {"factor": seconds / rows[-1]["s"] if n_nodes > 300 else 1}
        )
    report("Ten times the nodes (target: 15)", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    main(calibration, paper, choice, overlap, speed, mixing, growth)
