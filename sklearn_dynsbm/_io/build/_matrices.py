"""Make a network of a matrix for each snapshot."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._network import DynamicNetwork, stack_of
from ..._network._assemble import assemble
from ..._network._nodes import tag_sides


def from_matrices(
    frames: list[pd.DataFrame],
    is_named: bool,
    *,
    directed: bool | None,
    bipartite: bool,
    **given: Any,
) -> DynamicNetwork:
    """Return the network of matrices in which NaN is a tie that is not known."""
    if not (bipartite or directed) and all(map(_is_symmetric_where_known, frames)):
        frames = [frame.fillna(frame.T) for frame in frames]
    X = [
        f.fillna(0) if is_named else sparse.coo_array(f.fillna(0).to_numpy())
        for f in frames
    ]
    net = assemble(
        DynamicNetwork,
        X,
        directed=directed,
        bipartite=bipartite,
        may_hold_codes=False,
        **given,
    )
    return _mark_absent(net, frames, is_named)


def _is_symmetric_where_known(frame: pd.DataFrame) -> bool:
    values = frame.to_numpy()
    return not (np.abs(values - values.T) > 0).any()


def _mark_absent(
    net: DynamicNetwork, frames: list[pd.DataFrame], is_named: bool
) -> DynamicNetwork:
    """Mark a node absent from each snapshot in which none of its ties is known."""
    active = stack_of(net).present().copy()
    for t, frame in enumerate(frames):
        ids, unknown = list(frame.index), frame.isna().to_numpy()
        by_row, by_column = np.all(unknown, axis=1), np.all(unknown, axis=0)
        if net.bipartite:
            is_tagged = not net.nodes.isin(ids).any()
            rows, columns = tag_sides(ids, list(frame.columns), is_tagged)
            ids, absent = rows + columns, np.append(by_row, by_column)
        else:
            absent = by_row & by_column
        where = net.nodes.get_indexer(ids) if is_named else np.arange(len(ids))
        active[t, where[absent]] = False
    return net.with_active(None if active.all() else active)
