"""Drawing without pyplot, and reading what was drawn."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from sklearn_dynsbm import CommunitySBM, DynamicNetwork, plotting


def plotted(name, *args, **options):
    ax = Figure(figsize=(6, 5), dpi=50).subplots()
    assert getattr(plotting, f"plot_{name}")(*args, ax=ax, **options) is ax
    return ax


def drawn(name, *args, **options):
    ax = plotted(name, *args, **options)
    ax.figure.draw_without_rendering()
    return ax


def ticks(axis, minor=False):
    return [label.get_text() for label in axis.get_ticklabels(minor=minor)]


def colors_at(ax, points):
    """Return the colours on the page at some data coordinates."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    x, y = ax.transData.transform(points).astype(int).T
    return np.asarray(canvas.buffer_rgba())[::-1][y, x, :3] / 255


def labelled(net, labels):
    """Return a model that has found exactly these labels."""
    model = CommunitySBM()._renewed(net)
    model._set_labels(np.asarray(labels))
    return model


def cliques(labels, **options):
    """Return a network in which nodes meet if they share a label other than -1."""
    labels = np.asarray(labels)
    X = (labels[:, :, None] == labels[:, None]) & (labels[:, None] >= 0)
    return DynamicNetwork.from_snapshots(X & ~np.eye(X.shape[1], dtype=bool), **options)
