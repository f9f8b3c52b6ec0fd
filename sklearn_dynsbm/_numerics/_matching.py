"""Pair the clusters of two labellings, one to one."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def count_overlap(
    rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """Return how many items have each two labels."""
    cells = rows.astype(np.intp) * shape[1] + columns
    return np.bincount(cells.ravel(), minlength=shape[0] * shape[1]).reshape(shape)


def best_match(overlap: np.ndarray, kinds: np.ndarray | None = None) -> np.ndarray:
    """Return each row's column in the pairing of most overlap; -1 if none is left.

    If the rows and the columns both have these ``kinds``, only like pairs with like.
    """
    if kinds is not None:
        overlap = np.where(kinds[:, None] == kinds, overlap, -np.inf)
    rows, columns = linear_sum_assignment(overlap, maximize=True)
    match = np.full(len(overlap), -1)
    match[rows] = columns
    return match
