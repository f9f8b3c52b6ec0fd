"""The table of peers. Each case is named for what it suits."""

from collections.abc import Iterable
from typing import Any

import numpy as np

import sklearn_dynsbm as ours
from sklearn_dynsbm import datasets
from sklearn_dynsbm.metrics import adjusted_rand_score

from .. import _networks
from .._harness import data_path, main, report
from .._networks import planted, rastelli_study_2, valued
from .communities import football, million_edges, planted_communities
from .runner import Fit, fit_ours, fit_peer

MOVING = (ours.CommunitySBM, ours.TransitionSBM, ours.MarkovSBM, ours.AutoregressiveSBM)
FIXED = (ours.TemporalSBM, ours.TemporalERGMMixture, ours.DirichletProcessSBM)
# leidenalg is given the coupling that does best against the true labels.
COUPLINGS = (0.125, 0.25, 0.5, 1, 2, 4, 16)


def compare(
    title: str,
    net: ours.DynamicNetwork,
    truth: np.ndarray,
    models: Iterable[Any],
    peers: dict[str, tuple[float | str, ...]],
    **params: Any,
) -> None:
    """Print accuracy, time and memory of our models and of the peers."""
    fits: dict[str, Fit | None] = {
        cls.__name__: fit_ours(cls(random_state=0, **params), net) for cls in models
    }
    for package, settings in peers.items():
        if package == "graph_tool":
            fits["graph-tool"] = fit_peer(package, net, 1)
            fits["graph-tool, no degree correction"] = fit_peer(package, net, 0)
        elif package != "leidenalg":
            fits[package] = fit_peer(package, net, *settings)
        elif tried := {
            c: fit for c in COUPLINGS if (fit := fit_peer(package, net, c, 1))
        }:
            best = max(tried, key=lambda c: adjusted_rand_score(truth, tried[c].labels))
            fits[f"leidenalg, coupling {best}"] = tried[best]
    rows = [
        {
            "method": name,
            "K": len(np.unique(fit.labels[fit.labels >= 0])),
            "pooled ARI": round(adjusted_rand_score(truth, fit.labels), 3),
            "ARI per snapshot": np.mean(
                adjusted_rand_score(truth, fit.labels, per_snapshot=True)
            ).round(3),
            "seconds": round(fit.seconds, 3),
            "MB": round(fit.megabytes),
        }
        for name, fit in fits.items()
        if fit is not None
    ]
    report(f"{title}: {net}", rows)


def reality_mining() -> None:
    """The data of GreedySBTM's paper, run as there with up to 20 groups."""
    net = ours.read_edgelist(data_path("reality_mining", "edges.csv"))
    fits: dict[str, Fit | None] = {
        f"TransitionSBM, seed {seed}": fit_ours(
            ours.TransitionSBM(random_state=seed), net
        )
        for seed in range(10)
    }
    fits["GreedySBTM"] = fit_peer("GreedySBTM", net, 20)
    rows = [
        {
            "method": name,
            "K": len(np.unique(fit.labels[fit.labels >= 0])),
            "ICL": round(ours.TransitionSBM().icl(net, fit.labels)),
            "seconds": round(fit.seconds, 3),
            "MB": round(fit.megabytes),
        }
        for name, fit in fits.items()
        if fit is not None
    ]
    report(f"Reality Mining: {net}", rows)


def lasting_ties() -> None:
    """Suits GreedySBTM: the second study of its paper."""
    peers = {"GreedySBTM": (10,), "dynsbm": (3,), "graph_tool": (), "leidenalg": ()}
    compare("Ties that last or flicker", *rastelli_study_2(0), MOVING + FIXED, peers)


def independent_snapshots() -> None:
    """Suits dynsbm, which is told the number of groups."""
    net, truth = datasets.make_markov_sbm(random_state=0)
    peers = {"GreedySBTM": (10,), "dynsbm": (4,), "graph_tool": (), "leidenalg": ()}
    compare("Independent snapshots", net, truth, MOVING + FIXED, peers)


def hubs() -> None:
    """Suits graph-tool: fixed groups whose members' degrees differ thirtyfold."""
    net, truth = _networks.hubs(0)
    compare("Hubs", net, truth, MOVING + FIXED, {"graph_tool": (), "leidenalg": ()})
    corrected = {"emission": "poisson", "degree_corrected": True}
    compare("Hubs, degree-corrected", net, truth, [ours.MarkovSBM], {}, **corrected)


def many_groups() -> None:
    """Suits leidenalg: fifty small, well separated groups."""
    net, truth = planted(1000, 5, stay=0.98, n_clusters=50)
    compare("Fifty groups", net, truth, MOVING[:3], {"leidenalg": ()}, max_clusters=100)


def thousand_nodes() -> None:
    """Ten groups, with 5% of the nodes moving at each step."""
    peers = {"graph_tool": (), "leidenalg": ()}
    compare("A thousand nodes", *planted(1000), MOVING[:3], peers)


def valued_edges() -> None:
    """Suits dynsbm, which is told the number of groups."""
    for emission, kind in (("gaussian", "continuous"), ("categorical", "discrete")):
        peers = {"dynsbm": (4, kind)}
        compare(emission, *valued(emission), [ours.MarkovSBM], peers, emission=emission)


if __name__ == "__main__":
    main(
        football,
        planted_communities,
        million_edges,
        valued_edges,
        reality_mining,
        lasting_ties,
        independent_snapshots,
        hubs,
        many_groups,
        thousand_nodes,
    )
