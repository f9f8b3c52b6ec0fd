"""Read what is known of the nodes, from a table or from a file of its own."""

from typing import Any

import numpy as np
import pandas as pd

from ..._network._nodes import ID_NAMES, align_attributes, count_matches
from ..._utils._validation import warn
from ..formats._memory import as_frame
from ..formats._raw import Style
from ..formats._registry import read_sheet
from ..source._paths import is_file, open_one
from ._ids import without_decimals


def read_attributes(attributes: Any, nodes: pd.Index) -> pd.DataFrame | None:
    """Return a row of attributes for each node, in order."""
    if attributes is None:
        return None
    if is_file(attributes):
        attributes = read_sheet(open_one(attributes), Style())
        if isinstance(attributes, np.ndarray):
            attributes = _from_text(attributes, nodes)
    elif hasattr(attributes, "get_columns"):
        attributes = as_frame(attributes)
    return align_attributes(attributes, nodes)


def _from_text(grid: np.ndarray, nodes: pd.Index) -> pd.DataFrame:
    """Index a file, with or without a header, by the column that holds most nodes."""
    known = set(map(str, nodes))
    columns = [
        column if known.intersection(column) else without_decimals([column])[0]
        for column in grid.T.tolist()
    ]
    # Among equals a name such as "id" decides, and row numbers come last.
    ranks = [
        (count_matches(c, nodes), c[0].casefold() in (*ID_NAMES, "index"), c[0] != "")
        for c in columns
    ]
    key = ranks.index(max(ranks))
    ids = columns.pop(key)
    if not ranks[key][0]:
        raise ValueError(
            "No column of the file of node attributes holds the nodes' ids, such as "
            f"{nodes[:1].tolist()[0]!r}. Check that it is the right file."
        )
    is_header = not count_matches(ids[:1], nodes) and not (
        ids[0].isdigit() and ids[-1].isdigit()
    )
    named = {
        c[0] if is_header else f"attribute_{k}": c for k, c in enumerate(columns, 1)
    }
    table = {name: _typed(name, c[is_header:]) for name, c in named.items() if name}
    return pd.DataFrame(table, range(len(ids) - is_header)).set_axis(ids[is_header:])


def _typed(name: str, texts: list[str]) -> pd.Series:
    """Return numbers if all cells are such or missing; 007 stays a code."""
    column = pd.Series(texts, dtype=object)
    is_missing = column.str.lower().isin(["", "na", "n/a", "nan"])
    plain = column.str[:400].str.replace(r"^(-?\d+),(?!\d{3}$)", r"\1.", regex=True)
    numbers = pd.to_numeric(plain, errors="coerce")
    if not column.str.match(r"0\d").any():
        odd = column[numbers.isna() & ~is_missing]
        if not len(odd):
            return numbers
        if odd.nunique() < numbers.nunique():
            warn(
                f"The node attribute {name!r} was read as text, since it holds "
                f"{odd.iloc[0][:80]!r} among its numbers. Correct the cell, or pass "
                "node_attributes= as a DataFrame."
            )
    return column.mask(is_missing).infer_objects()
