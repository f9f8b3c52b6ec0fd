"""Read the cells of a matrix as numbers, apart from the codes for special ties."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._network._assemble import find_codes
from ..._network._snapshots import with_like_axes
from ..._utils._validation import warn
from ..formats._raw import Grid
from ..schema._margins import UNKNOWN
from ..schema._table import Table, distinct_cells
from ._ids import typed_ids
from ._numbers import read_numbers


class Codes(NamedTuple):
    """The texts of the cells that are no plain values."""

    missing: frozenset[str]
    impossible: frozenset[str]
    certain: frozenset[str]


def read_matrix(
    matrix: Grid, codes: Codes, bipartite: bool, decimal: str | None
) -> pd.DataFrame:
    """Return a matrix as numbers, with NaN where a tie is not known."""
    ids = [matrix.rows, matrix.columns]
    if matrix.from_text:
        ids = [each and typed_ids(each) for each in ids]
    grid = pd.DataFrame(matrix.cells, *ids, dtype=object)
    if not bipartite:
        grid = with_like_axes(grid)
        is_square = len(grid) == grid.shape[1] == len(set(grid.index))
        if not is_square or set(grid.index) != set(grid.columns):
            odd = sorted(map(str, set(grid.index) ^ set(grid.columns)))[:4]
            raise ValueError(
                (f"The ids {odd} are not both a row and a column. " if odd else "")
                + "The rows and the columns of a matrix must be the same nodes, each "
                "once. If they are two sets of nodes, pass bipartite=True."
            )
        grid = grid[grid.index].mask(np.eye(len(grid), dtype=bool), "NA")
    cell, texts = distinct_cells(grid.to_numpy())
    # Where no cell holds 0, an empty one does.
    special = dict.fromkeys(codes.certain, "1") | {"": "" if "0" in texts else "0"}
    special |= dict.fromkeys(codes.missing | codes.impossible, "")
    plain = pd.Series([special.get(text, text) for text in texts], dtype=object)
    plain = plain.str.replace("(?i)^true$", "1", regex=True).str.replace(
        "(?i)^false$", "0", regex=True
    )

    def locate(code: int) -> str:
        i, j = np.argwhere(cell == code)[0]
        return f"Row {grid.index.tolist()[i]!r}, column {grid.columns.tolist()[j]!r}"

    numbers, known = np.full(len(texts), np.nan), np.flatnonzero(~plain.isin(UNKNOWN))
    if len(known):
        table = Table({"value": plain}, locate, decimal=decimal).take(known)
        numbers[known] = read_numbers(table, "value")
    return pd.DataFrame(numbers[cell], grid.index, grid.columns)


def warn_of_codes(frames: list[pd.DataFrame]) -> None:
    """Warn if the only values besides 0 and 1 are usual codes."""
    values = np.concatenate([pd.unique(frame.to_numpy().ravel()) for frame in frames])
    if found := find_codes(values[~np.isnan(values)]):
        warn(
            f"Besides 0 and 1 the matrices hold only {found}, which were read as "
            "weights. If they are codes, pass na_values=, impossible= or certain=; if "
            "not, na_values=[]."
        )
