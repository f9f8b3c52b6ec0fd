"""TransitionSBM on the four simulation studies of Rastelli, and on a million edges."""

import json
from typing import Any

import numpy as np
import pandas as pd

from sklearn_dynsbm import DynamicNetwork, TransitionSBM
from sklearn_dynsbm.datasets import make_transition_sbm
from sklearn_dynsbm.metrics import adjusted_rand_score, normalized_mutual_info_score

from ._harness import data_path, main, report, timed
from ._networks import planted, rastelli_study_2
from .peers.runner import fit_ours, fit_peer


def reference() -> None:
    """Compare ``icl`` with the values that GreedySBTM gives."""
    cases = json.loads(data_path("..", "reference", "transition_icl.json").read_text())
    rows = [
        {
            "case": case["name"],
            "difference": TransitionSBM().icl(case["adjacency"], case["labels"])
            - case["icl"],
        }
        for case in cases
    ]
    report("ICL less GreedySBTM's (target: within 1e-8)", rows)


def judge(
    model: TransitionSBM, net: DynamicNetwork, truth: np.ndarray, labels: np.ndarray
) -> dict[str, Any]:
    """Measure labels as the paper does: frame by frame."""

    def count(row: np.ndarray) -> int:
        return len(np.unique(row[row >= 0]))

    nmi = normalized_mutual_info_score(truth, labels, per_snapshot=True)
    frames = (truth >= 0).any(axis=1)
    return {
        "right K": count(labels) == count(truth),
        "ICL >= truth's": model.icl(net, labels) >= model.icl(net, truth) - 1e-6,
        "nmi": nmi[frames],
        "excess": np.array(
            [count(a) - count(b) for a, b in zip(labels, truth, strict=True)]
        )[frames],
    }


def summarize(name: str, results: list[dict[str, Any]]) -> dict[str, Any]:
    table = pd.DataFrame(results)
    nmi, excess = (np.concatenate(table[column]) for column in ("nmi", "excess"))
    return {
        "setting": name,
        "networks": len(table),
        "right K": table["right K"].sum(),
        "ICL >= truth's": table["ICL >= truth's"].sum(),
        "frames with right K": np.mean(excess == 0).round(3),
        "with too many": np.mean(excess > 0).round(3),
        "mean NMI": nmi.mean().round(4),
        "NMI quartiles": np.quantile(nmi, [0.25, 0.5, 0.75]).round(2),
        "seconds": table["seconds"].mean().round(3),
    }


def replicate(
    name: str, draw: Any, n_networks: int = 100, **params: Any
) -> dict[str, Any]:
    results = []
    for seed in range(n_networks):
        net, truth = draw(seed)
        model = TransitionSBM(random_state=seed, **params)
        labels, seconds = timed(model.fit_predict, net)
        results.append(judge(model, net, truth, labels) | {"seconds": seconds})
    return summarize(name, results)


def from_prior(
    seed: int, n_nodes: int, n_snapshots: int, chain: np.ndarray | None, prior: float
) -> tuple[DynamicNetwork, np.ndarray]:
    """Draw edge probabilities from Beta(prior, prior), and by default the chain too."""
    rng = np.random.default_rng(seed)
    chain = rng.dirichlet([0.5] * 4, size=4) if chain is None else chain
    n_clusters = len(chain) - 1
    upper = np.triu(rng.beta(prior, prior, size=(3, n_clusters, n_clusters)))
    initial, creation, deletion = upper + np.triu(upper, 1).swapaxes(1, 2)
    return make_transition_sbm(
        n_nodes,
        n_snapshots,
        n_clusters,
        initial_proba=initial,
        creation_proba=creation,
        deletion_proba=deletion,
        transition_proba=chain,
        random_state=rng,
    )


def study_1() -> None:
    """Networks drawn from the priors."""
    rows = [
        replicate(f"N = {n}", lambda seed, n=n: from_prior(seed, n, 20, None, 0.5))
        for n in (50, 250)
    ]
    report("Study 1", rows)


def study_2() -> None:
    """Three groups whose ties last, flicker and fade; beside GreedySBTM."""
    rows = [
        replicate("defaults", rastelli_study_2),
        replicate("n_init=1", rastelli_study_2, n_init=1),
    ]
    results = []
    for seed in range(100):
        net, truth = rastelli_study_2(seed)
        if fit := fit_peer("GreedySBTM", net, 10):
            results.append(
                judge(TransitionSBM(), net, truth, fit.labels)
                | {"seconds": fit.seconds}
            )
    report("Study 2", [*rows, summarize("GreedySBTM", results)] if results else rows)


def later() -> None:
    """Fit 20 steps of the second study, and predict the next ten."""
    ari = []
    for seed in range(50):
        net, truth = rastelli_study_2(seed, 30)
        model = TransitionSBM(random_state=seed).fit(net[:20])
        ari.append(adjusted_rand_score(truth[20:], model.predict(net[20:])))
    report("ARI (target: 0.95 in each)", [{"mean": np.mean(ari), "lowest": min(ari)}])


def study_3() -> None:
    """Networks of study 1, fitted under four other priors."""
    rows = []
    for edges, steps in [(0.05, 0.05), (0.05, 5), (5, 0.05), (5, 5)]:
        priors = dict.fromkeys(
            ["initial_prior", "creation_prior", "deletion_prior"], (edges, edges)
        )
        rows.append(
            replicate(
                f"edges {edges}, chain {steps}",
                lambda seed: from_prior(seed, 250, 20, None, 0.5),
                n_networks=25,
                transition_prior=steps,
                **priors,
            )
        )
    report("Study 3", rows)


def study_4() -> None:
    """A thousand frames in which four nodes in five are inactive."""
    chain = np.tile([0.1, 0.1, 0.8], (3, 1))
    report(
        "Study 4",
        [
            replicate(
                "T = 1000", lambda seed: from_prior(seed, 100, 1000, chain, 0.2), 20
            )
        ],
    )


def million() -> None:
    """Ten planted groups, 20 snapshots, and a million or ten million edges."""
    rows = []
    for n_nodes in (10_000, 100_000):
        net, truth = planted(n_nodes)
        labels, seconds, megabytes = fit_ours(TransitionSBM(random_state=0), net)
        rows.append(
            {
                "nodes": n_nodes,
                "edges": net.n_edges,
                "K": labels.max() + 1,
                "pooled ARI": adjusted_rand_score(truth, labels),
                "seconds": seconds,
                "MB": round(megabytes),
            }
        )
    report("Planted", rows)


if __name__ == "__main__":
    main(reference, study_1, study_2, later, study_3, study_4, million)
