"""Flows of nodes between clusters."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from .._estimator._labels import longest_cluster
from .._utils._validation import check_integer
from . import _style
from ._ticks import name_ticks, spaced
from ._time import BREAK_NOTE, Timeline, mark_breaks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Half the width of a column's bars, in steps.
_HALF = 0.06
# The characters in a line of a column's name: enough for "2024-05-01 to".
_LINE = 13


def plot_alluvial(
    model: Any,
    *,
    max_steps: int = 8,
    level: int | None = None,
    cluster_names: _style.ClusterNames = None,
    fold: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the flows of nodes between clusters.

    Clusters that exchange many nodes are put side by side. A band has the colour of
    the cluster that it leaves. Of more than 100 clusters, the largest are drawn, with
    the nodes that pass through them.

    Parameters
    ----------
    model : fitted estimator
    max_steps : int, default=8
        The most columns. If there are more snapshots, each column is a period, in
        which a node has the cluster that it is in longest.
    level : int, optional
        The scale, of which 0 is the finest. By default that of ``labels_``.
    cluster_names : list, dict or Series, optional
        What to call each cluster, in place of its number.
    fold : bool, default=True
        Whether to leave out long stretches without edges, and mark the breaks.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    check_integer("max_steps", max_steps, minimum=2)
    model = _style.fitted_model(model, level=level)
    names = _style.state_names(model.cluster_names_, cluster_names)
    timeline = Timeline(model._network, fold)
    stretch = timeline.folds[:, 0].searchsorted(timeline.starts)
    periods = _cut(timeline.shown, stretch[timeline.shown], max_steps)
    labels = np.array([longest_cluster(model.labels_[period]) for period in periods])
    kept = _style.largest_clusters(labels, model.n_clusters_)
    labels, states = _style.renumber(labels, kept), np.append(kept, -1)
    if len(kept) < model.n_clusters_:
        labels = labels[:, (labels >= 0).any(axis=0)]
    colors, n_states = _style.state_colors(model.n_clusters_)[states], len(states)
    flows = count_flows(labels, n_states)
    order = order_by_exchange(flows.sum(axis=0))
    sizes = count_states(labels, n_states)
    # Each state keeps to a lane, so that those who stay run straight.
    largest = sizes.max(axis=0)
    lanes = largest + 0.15 * labels.shape[1] / n_states * (largest > 0)
    middles = _before(lanes, order, axis=0) + lanes / 2
    tops = middles - sizes / 2
    ax = _style.get_axes(ax, 8, float(np.clip(0.17 * n_states, 4.5, 8)))
    if len(kept) < model.n_clusters_:
        ax.set_title(f"The {len(kept)} largest of {model.n_clusters_:,} clusters")
        names[-1] = "others"
    for step in range(len(labels)):
        ax.bar(step, sizes[step], 2 * _HALF, tops[step], color=colors, zorder=3)
    for step, flow in enumerate(flows):
        leaving = tops[step][:, None] + _before(flow, order, axis=1)
        arriving = tops[step + 1] + _before(flow, order, axis=0)
        _draw_bands(ax, step, flow, leaving, arriving, colors)

    used = np.flatnonzero(largest)
    least = 0.11 * lanes.sum() / _style.inches(ax)[1]
    used = used[spaced(middles[used], least, largest[used])]
    name_ticks(ax.yaxis, middles[used], names[states[used]], labelsize=8, length=0)
    starts = np.array([period[0] for period in periods])
    at = spaced(np.arange(len(starts)), 0.7 * len(starts) / _style.inches(ax)[0] - 0.1)
    name_ticks(ax.xaxis, at, _name(timeline, [periods[k] for k in at]), labelsize=8)
    ends = [period[-1] for period in periods[:-1]]
    breaks = np.flatnonzero(stretch[starts[1:]] > stretch[ends])
    mark_breaks(ax, breaks + 0.5)
    title = "Time" if len(periods) == len(timeline.shown) else "Period"
    ax.set_xlabel(f"{title} ({BREAK_NOTE})" if len(breaks) else title)
    ax.set(xlim=(-2 * _HALF, len(labels) - 1 + 2 * _HALF), ylim=(1.02 * lanes.sum(), 0))
    ax.spines[["left", "bottom"]].set_visible(False)
    _style.add_legend(ax, states[labels], names)
    return ax


def count_states(labels: np.ndarray, n_states: int) -> np.ndarray:
    """Return the (T, K + 1) sizes of the clusters, and last of the inactive."""
    return np.array([np.bincount(row % n_states, minlength=n_states) for row in labels])


def count_flows(labels: np.ndarray, n_states: int) -> np.ndarray:
    """Return the (T - 1, K + 1, K + 1) numbers that go from each state to each."""
    flows = np.zeros((len(labels) - 1, n_states, n_states))
    np.add.at(flows, (np.arange(len(flows))[:, None], labels[:-1], labels[1:]), 1)
    return flows


def _cut(snapshots: np.ndarray, stretch: np.ndarray, most: int) -> list[np.ndarray]:
    """Cut snapshots into periods: parts of one stretch each, or whole stretches."""
    parts = np.split(snapshots, np.flatnonzero(np.diff(stretch)) + 1)
    if len(parts) > most:
        bundles = np.array_split(np.arange(len(parts)), most)
        return [np.concatenate([parts[k] for k in bundle]) for bundle in bundles]
    lengths, shares = np.array([len(part) for part in parts]), np.ones(len(parts), int)
    for _ in range(min(most, len(snapshots)) - len(parts)):
        shares[np.argmax(lengths / shares)] += 1
    cuts = map(np.array_split, parts, shares)
    return [period for periods in cuts for period in periods]


def _name(timeline: Timeline, periods: list[np.ndarray]) -> list[str]:
    """Return the time of each column, or its span."""
    if all(len(period) == 1 for period in periods):
        return timeline.names(np.concatenate(periods))
    spans = (timeline.describe(period[0], period[-1]) for period in periods)
    return [textwrap.fill(span, _LINE, break_on_hyphens=False) for span in spans]


def order_by_exchange(flows: np.ndarray) -> np.ndarray:
    """Return the states in an order that keeps bands short, with the inactive last."""
    exchange = (flows + flows.T)[:-1, :-1]
    np.fill_diagonal(exchange, 0)
    if not exchange.any():
        return np.arange(len(flows))
    distances = squareform(1 / (1 + exchange), checks=False)
    tree = hierarchy.linkage(distances, "average", optimal_ordering=True)
    return np.append(hierarchy.leaves_list(tree), len(exchange))


def _before(sizes: np.ndarray, order: np.ndarray, axis: int) -> np.ndarray:
    """Return the total of the sizes that come before each, in an order."""
    return sizes.take(order, axis).cumsum(axis).take(np.argsort(order), axis) - sizes


def _draw_bands(
    ax: "Axes",
    step: int,
    flow: np.ndarray,
    leaving: np.ndarray,
    arriving: np.ndarray,
    colors: np.ndarray,
) -> None:
    g, h = np.nonzero(flow)
    along = np.linspace(0, 1, 30)
    bend = along**2 * (3 - 2 * along)
    top = leaving[g, h, None] + (arriving - leaving)[g, h, None] * bend
    y = np.hstack([top, top[:, ::-1] + flow[g, h, None]])
    x = step + _HALF + np.append(along, along[::-1]) * (1 - 2 * _HALF)
    inactive = len(flow) - 1
    moving = (g != h) & (g != inactive) & (h != inactive)
    faces = np.column_stack([colors[g], np.where(moving, 0.8, 0.3)])
    front = np.argsort(moving, kind="stable")
    bands = np.stack(np.broadcast_arrays(x, y), axis=2)[front]
    collection = _style.module("collections").PolyCollection
    ax.add_collection(collection(bands, facecolors=faces[front], linewidths=0))
