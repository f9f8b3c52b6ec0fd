"""Undirected edges that are listed twice, once from each end."""

import numpy as np
import pandas as pd

from ..._utils._validation import warn
from ..values._ties import TieOptions


def counts_half(
    times: pd.Index,
    source: np.ndarray,
    target: np.ndarray,
    rows: np.ndarray,
    options: TieOptions,
) -> bool:
    """Tell whether to halve the weights, and warn if that may have been meant."""
    if options.directed or options.bipartite or options.mirrored is False:
        return False
    if options.known is not None:
        return bool(options.mirrored)
    keep = slice(None) if rows.all() else rows
    found = _is_mirrored(times[keep], source[keep], target[keep])
    if options.mirrored and not found:
        raise ValueError(
            "mirrored=True, but some row a, b has no row b, a at the same time. "
            "Leave it out to add the rows up, or pass directed=True."
        )
    if found and options.mirrored is None:
        warn(
            "Every row a, b has a row b, a at the same time, and the two were "
            "added up, which doubles the weights. Pass mirrored=True if they are "
            "one edge, directed=True if they are two, or mirrored=False."
        )
    return bool(options.mirrored)


def _is_mirrored(times: pd.Index, source: np.ndarray, target: np.ndarray) -> bool:
    """Tell whether each row a, b has a row b, a of the same time."""
    up, down = source < target, source > target
    if not 0 < np.count_nonzero(up) == np.count_nonzero(down):
        return False
    rows = {
        "time": times,
        "a": np.minimum(source, target),
        "b": np.maximum(source, target),
    }
    hashes = pd.util.hash_pandas_object(pd.DataFrame(rows), index=False).to_numpy()
    return np.array_equal(np.sort(hashes[up]), np.sort(hashes[down]))
