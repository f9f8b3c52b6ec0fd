"""Take each snapshot from the better of two labellings."""

import numpy as np

from ._cells import Cells
from ._sweeps import Sweeper

_SWEEPS = 5


def splice(state: Sweeper, cells: Cells, other: np.ndarray) -> None:
    """Settle the labels ``other``, and adopt them in the snapshots they fit better.

    Both are valued at the parameters of the present labels, so the ICL may fall.
    """
    weights, log_steps = state.parameters()
    labels, fits = [state.labels()], [state.snapshot_fits(weights)]
    state.assign(other)
    runs = np.arange(len(cells.runs) - 1, dtype=np.int32)
    for sharpness in range(1, _SWEEPS + 1):
        state.draw(weights * sharpness, np.exp(log_steps), runs)
    labels.append(state.labels())
    fits.append(state.snapshot_fits(weights))

    times, idle = cells.times, weights.shape[1] + cells.sides.astype(np.intp)
    outside = np.where(times > 0, idle, idle + cells.n_sides)
    leaves = (cells.linked[1:] == 0) & (times + 1 < cells.n_snapshots)
    # gains[t, a, b]: of snapshot t from labelling b, after snapshot t - 1 from a.
    gains = np.empty((cells.n_snapshots, 2, 2))
    for a, b in np.ndindex(2, 2):
        before = np.where(cells.linked[:-1], np.roll(labels[a], 1), outside)
        value = log_steps[before, labels[b]] + leaves * log_steps[labels[b], idle]
        gains[:, a, b] = fits[b] + np.bincount(times, value, cells.n_snapshots)
    state.assign(np.where(_best_path(gains)[times], labels[1], labels[0]))


def _best_path(gains: np.ndarray) -> np.ndarray:
    """Return the best choice for each snapshot, by Viterbi's algorithm."""
    first = second = 0.0
    origins = []
    for (stay, enter), (back, on) in gains.tolist():
        to_first, to_second = (
            (first + stay, second + back),
            (first + enter, second + on),
        )
        origins.append((to_first[1] > to_first[0], to_second[1] > to_second[0]))
        first, second = max(to_first), max(to_second)
    path = [second > first]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])
