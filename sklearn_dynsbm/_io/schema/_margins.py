"""Tell the ids around a matrix from its values, and one matrix from the next."""

from collections.abc import Iterator

import numpy as np

from ..._utils._validation import warn
from ..formats._cells import NUMBER
from ..formats._raw import Grid

UNKNOWN = frozenset(("", "NA", "N/A", "NaN", "nan", ".", "-"))


def split_grid(
    grid: np.ndarray, bipartite: bool, labels: bool | None
) -> Iterator[Grid]:
    """Yield the matrices that stand one below the other in a grid of texts."""
    top, left = _find_margins(grid, bipartite) if labels is None else (labels, labels)
    header, body = grid[0, int(left) :], grid[int(top) :]
    if top:  # Each matrix may repeat the header.
        body = body[(body != grid[0]).any(axis=1)]
    size = len(body) if bipartite else len(header)
    if not len(body) or not len(header) or len(body) % size:
        raise ValueError(
            f"The matrix has {len(body)} rows and {len(header)} columns of values. "
            "Pass bipartite=True if they are two sets of nodes; for a column per "
            "individual, use read_group_by_individual."
        )
    for block in np.split(body, len(body) // size):
        rows = block[:, 0].tolist() if left else None
        columns = header.tolist() if top else None
        if not bipartite:
            rows, columns = rows or columns, columns or rows
        yield Grid(block[:, int(left) :], rows, columns)


def _find_margins(grid: np.ndarray, bipartite: bool) -> tuple[bool, bool]:
    """Tell whether the first row, and the first column, hold ids."""
    n_rows, n_columns = grid.shape
    corner, above, beside = grid[0, 0], grid[0, 1:], grid[1:, 0]
    top, left = _has_words(above), _has_words(beside)
    if min(grid.shape) < 2 or (top and left):
        return top, left
    if bipartite:
        if not NUMBER.fullmatch(corner) and _are_ids(above) and _are_ids(beside):
            return True, True
        return top, left
    if _are_ids(above) and set(beside[: len(above)]) == set(above):
        # The first row and column of a symmetric matrix are alike too.
        is_binary = set(grid[1 : len(above) + 1, 1:].ravel()) <= UNKNOWN | {"0", "1"}
        is_corner = not NUMBER.fullmatch(corner) and corner != grid[1, 1]
        if top or is_corner or (is_binary and n_columns > 3):
            return True, True
        if n_columns > 4 and all(map(str.isdigit, above)) and _rises(above):
            warn(
                "The first row and column of a matrix were read as values, but may be "
                "ids. Pass labels=True if they are, or labels=False."
            )
    if top or left:
        return top, left or corner == ""
    if n_rows % n_columns == 0:
        return False, False
    if n_rows % n_columns == 1 and _are_ids(grid[0]):
        return True, False
    return False, n_rows % (n_columns - 1) == 0 and _are_ids(grid[: n_columns - 1, 0])


def _has_words(cells: np.ndarray) -> bool:
    known = UNKNOWN | {"TRUE", "FALSE", "True", "False"}
    return any(not (NUMBER.fullmatch(cell) or cell in known) for cell in cells)


def _are_ids(cells: np.ndarray) -> bool:
    return len(set(cells)) == len(cells) > 1 and "" not in set(cells)


def _rises(cells: np.ndarray) -> bool:
    return sorted(cells, key=lambda cell: (len(cell), cell)) == list(cells)
