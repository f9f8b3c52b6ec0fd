"""CommunitySBM beside the methods that find communities in time."""

from itertools import product

import numpy as np

from sklearn_dynsbm import CommunitySBM, DynamicNetwork, TransitionSBM, datasets

from .._harness import report
from .._moves import judge
from .runner import Fit, fit_ours, fit_peer


def _compare(
    title: str, net: DynamicNetwork, truth: np.ndarray, slack: int, small: bool = True
) -> None:
    fits: dict[str, Fit | None] = {
        "CommunitySBM": fit_ours(CommunitySBM(random_state=0), net),
        "Infomap": fit_peer("infomap", net),
    }
    if small:
        model = TransitionSBM(random_state=0, inactive="isolated")
        fits |= {"TransitionSBM": fit_ours(model, net), "LAGO": fit_peer("lago", net)}
        for coupling, resolution in product((0.5, 1, 2), (1, 3)):
            name = f"leidenalg, coupling {coupling}, resolution {resolution}"
            fits[name] = fit_peer("leidenalg", net, coupling, resolution)
    rows = [
        {"method": name}
        | judge(truth, fit.labels, slack)
        | {"seconds": round(fit.seconds, 2), "MB": round(fit.megabytes)}
        for name, fit in fits.items()
        if fit is not None
    ]
    report(f"{title}: {net}", rows)


def football() -> None:
    """Forty seasons; a move must be found in the right one."""
    data = datasets.fetch_college_football(download_if_missing=False)
    _compare("Football", data.network, data.target, slack=0)


def planted_communities() -> None:
    """Twelve groups, with unequal activity, repeats and idle time."""
    _compare("Planted", *datasets.make_community_sbm(random_state=0), slack=1)


def million_edges() -> None:
    """The same with 20,000 nodes in 200 groups."""
    net, truth = datasets.make_community_sbm(20_000, 20, 200, random_state=0)
    _compare("A million edges", net, truth, slack=1, small=False)
