"""Does a fitted model draw networks like the one that it was fitted to?"""

from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.utils.validation import check_is_fitted

from .._estimator._base import BaseDynamicSBM
from .._estimator._inputs import unwrap
from .._network import DynamicNetwork, stack_of
from .._utils._validation import RandomStateLike, as_generator, check_integer
from ._statistics import STATISTICS, Edges

# The chance that the right model fails on any of the statistics.
_FALSE_ALARM = 0.05
# A plot has room for about this many boxes in a panel.
_MOST_BINS = 25


def goodness_of_fit(
    model: Any,
    X: Any = None,
    *,
    n_simulations: int = 100,
    random_state: RandomStateLike = None,
) -> pd.DataFrame:
    """Compare a network with networks drawn from a fitted model.

    Only whether there is an edge counts, not its value. The statistics are:

    - ``edges``, the mean number in a snapshot;
    - ``degree_spread``, the standard deviation of a node's edges in a snapshot;
    - ``triangles``, the mean number in a snapshot, whatever the edges' direction;
    - ``tie_duration``, the mean number of snapshots in a row that an edge lasts;
    - ``distinct_partners``, the mean number of nodes that a node ever has an edge with.

    The networks are those of ``model.sample``, less the nodes that ``X`` marks absent.
    CommunitySBM is the exception. It takes each node's edges in each snapshot, and the
    times at which each tie is seen, as given. Its draws keep those and swap partners
    within clusters, so it can fail only on triangles or, if edges have a direction,
    on distinct partners.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : DynamicNetwork or snapshots, optional
        By default the training data. It may not have nodes that the model never saw.
    n_simulations : int, default=100
        The number of networks to draw.
    random_state : int, RandomState or Generator, optional
        The seed of the draws.

    Returns
    -------
    DataFrame
        A row for each statistic: the ``observed`` value; the mean of the draws, as
        ``simulated``; their range, from ``low`` to ``high``; and ``fits``, which tells
        whether the observed value is in it. Each range holds 99% of the draws, so the
        right model passes on all five at least 95% of the time. The distributions that
        :func:`~sklearn_dynsbm.plotting.plot_goodness_of_fit` draws are in ``attrs``.

    References
    ----------
    Hunter, Goodreau and Handcock (2008). Goodness of fit of social network models.
    Journal of the American Statistical Association 103.

    Examples
    --------
    >>> from sklearn_dynsbm import MarkovSBM
    >>> from sklearn_dynsbm.datasets import make_transition_sbm
    >>> from sklearn_dynsbm.model_selection import goodness_of_fit
    >>> net, _ = make_transition_sbm(40, 8, 2, random_state=0)
    >>> model = MarkovSBM(n_init=1, random_state=0).fit(net)
    >>> table = goodness_of_fit(model, net, n_simulations=30, random_state=0)
    >>> table.loc[["edges", "tie_duration"], "fits"].tolist()
    [True, False]
    """
    check_integer("n_simulations", n_simulations, minimum=2)
    rng = as_generator(random_state)
    check_is_fitted(model)
    model, X = unwrap(model, X)
    if not isinstance(model, BaseDynamicSBM):
        raise ValueError(f"Pass a fitted block model; got a {type(model).__name__}.")
    net = model._network if X is None else model._check_fitted_input(X)
    if len(new := net.nodes[model._match_nodes(net) < 0]):
        raise ValueError(
            f"The model cannot draw edges for node {new.tolist()[0]!r}, which it never "
            "saw. Fit it on X, or keep its nodes with NodeFilter(nodes=model.nodes_)."
        )

    observed = _values(net)
    starts = {name: _bin_starts(name, values) for name, values in observed.items()}
    rows = [_summarize(observed, starts)]
    for drawn in islice(model._draws_like(net, rng), n_simulations):
        rows.append(_summarize(_values(drawn), starts))

    figures = np.array([[figure for figure, _ in row.values()] for row in rows])
    low, high = _range(figures[1:])
    table = pd.DataFrame(
        {
            "observed": figures[0],
            "simulated": figures[1:].mean(axis=0),
            "low": low,
            "high": high,
            "fits": (low <= figures[0]) & (figures[0] <= high),
        },
        pd.Index(STATISTICS, name="statistic"),
    )
    # Lists, not arrays: pandas compares the attrs of the tables that it joins.
    table.attrs["distributions"] = {
        name: {
            "names": _bin_names(starts[name], net.times if each.by_snapshot else None),
            "observed": rows[0][name][1],
            "simulated": [row[name][1] for row in rows[1:]],
        }
        for name, each in STATISTICS.items()
    }
    return table


def _values(net: DynamicNetwork) -> dict[str, np.ndarray]:
    stack = stack_of(net)
    t, i, j = np.array(stack.edges()[:3], dtype=np.int64)
    edges = Edges(t, i, j, stack.present())
    return {name: each.values(edges) for name, each in STATISTICS.items()}


def _bin_starts(name: str, values: np.ndarray) -> np.ndarray:
    """Return the first snapshot or value of each bin. The last bin has no end."""
    if STATISTICS[name].by_snapshot:
        first, stop = 0, len(values)
    else:
        # One bin more takes what is drawn beyond the bulk of the observed values.
        first = int(name == "tie_duration")
        stop = 2 + (int(np.quantile(values, 0.99)) if len(values) else first)
    return np.arange(first, stop, -((first - stop) // _MOST_BINS))


def _bin_names(starts: np.ndarray, times: pd.Index | None) -> list[str]:
    if times is None:
        return [*map(str, starts[:-1]), f"{starts[-1]}+"]
    if isinstance(times, pd.DatetimeIndex):
        times = times.tz_localize(None)
    return times[starts].astype(str).tolist()


def _summarize(
    values: dict[str, np.ndarray], starts: dict[str, np.ndarray]
) -> dict[str, tuple[float, list[float]]]:
    """Return each statistic's figure, and its mean or its share in each bin."""
    result = {}
    for name, statistic in STATISTICS.items():
        own, bins = values[name], starts[name]
        if statistic.by_snapshot:
            curve = np.add.reduceat(own, bins) / np.diff(bins, append=len(own))
        else:
            counts = np.bincount(bins.searchsorted(own, "right") - 1, None, len(bins))
            curve = counts / max(len(own), 1)
        result[name] = statistic.summary(own) if len(own) else 0.0, curve.tolist()
    return result


def _range(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where a new draw of each statistic lies, with Bonferroni's correction.

    Few draws do not reach so far into the tails, and skewed ones reach past a normal
    law. So this covers both their own quantiles and Student's prediction interval.
    """
    n, tail = len(draws), _FALSE_ALARM / len(STATISTICS) / 2
    reach = stats.t.isf(tail, n - 1) * draws.std(axis=0, ddof=1) * np.sqrt(1 + 1 / n)
    low, high = np.quantile(draws, [tail, 1 - tail], axis=0)
    mean = draws.mean(axis=0)
    return np.minimum(low, mean - reach).clip(0), np.maximum(high, mean + reach)
