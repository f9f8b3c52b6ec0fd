"""AutoregressiveSBM: calibration, the paper's simulation study, speed and growth."""

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import entr
from sklearn.exceptions import ConvergenceWarning

from sklearn_dynsbm import AutoregressiveSBM, DynamicNetwork
from sklearn_dynsbm._mcmc.autoregressive._chain import Chain, Problem, Run
from sklearn_dynsbm._mcmc.autoregressive._clock import Clock
from sklearn_dynsbm._mcmc.autoregressive._search import Search
from sklearn_dynsbm._mcmc.autoregressive._starts import share_on
from sklearn_dynsbm._mcmc.autoregressive._transitions import Transitions
from sklearn_dynsbm._utils._parallel import Monitor
from sklearn_dynsbm.datasets import make_autoregressive_sbm
from sklearn_dynsbm.metrics import v_measure_score

from ._harness import allocated_megabytes, isolated, main, report, timed
from ._networks import continuous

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


def speed() -> None:
    """Time the default fit on every 7th setting with 120 nodes."""
    rows = []
    for setting, net, *_ in itertools.islice(paper_settings(), 96, None, 7):
        model = AutoregressiveSBM(n_clusters=setting["K"], random_state=0)
        _, seconds = timed(model.fit, net)
        checks = model.diagnostics()
        rows.append(
            setting
            | {"seconds": seconds, "r_hat": checks["r_hat"].max()}
            | {"ess": checks["ess_bulk"].min()}
        )
    report("Default fits, K given", rows)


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


def _fit_large(net: DynamicNetwork, labels: np.ndarray) -> dict[str, Any]:
    model = AutoregressiveSBM(n_clusters=10, random_state=0).fit(net)
    return {
        "v_pooled": v_measure_score(labels, model.labels_),
        "r_hat": model.diagnostics()["r_hat"].max(),
    }


def large() -> None:
    """Make the default fit, K given, on 2,000 nodes."""
    row, seconds, megabytes = isolated(_fit_large, *continuous(2000))
    report("2,000 nodes, 30 snapshots", [row | {"seconds": seconds, "MB": megabytes}])


def _settled_chain(net: DynamicNetwork, n_clusters: int) -> Chain:
    steps = Clock.of(net.times).to_steps(net.times)
    data = Transitions.of(net, steps)
    priors = np.array([[1, 1], [2, 1], [1, max(steps[-1], 5)]], dtype=float)
    search = Search(
        Problem(data, priors, n_clusters), np.random.default_rng(0), Monitor()
    )
    search.offer_spectral(share_on(data, Monitor()))
    return search.chain


def _time_sweeps(chain: Chain) -> float:
    return min(timed(chain.sweep)[1] for _ in range(8))


def sweep_seconds(net: DynamicNetwork, n_clusters: int) -> float:
    """Return the CPU time of one sweep of one chain, once it has found clusters."""
    return _time_sweeps(_settled_chain(net, n_clusters))


def growth() -> None:
    """Show where the cost of a sweep comes from: edges, and pairs of movers."""
    rows = []
    sizes = [(n, 30, 0.3) for n in (200, 600, 2000, 6000, 20_000)]
    for size in [*sizes, (20_000, 30, 0), (600, 300, 0.3), (2000, 30, 3)]:
        net, _ = continuous(*size)
        chain, megabytes = allocated_megabytes(_settled_chain, net, 10)
        seconds = _time_sweeps(chain)
        rows.append(
            dict(zip(("N", "T", "changes"), size, strict=True))
            | {"edges": net.n_edges, "ms": 1e3 * seconds, "MB": megabytes}
            | {"ns per edge": 1e9 * seconds / net.n_edges}
        )
    report("One sweep, and the peak memory of one start and chain", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    main(calibration, paper, speed, choice, large, growth)
