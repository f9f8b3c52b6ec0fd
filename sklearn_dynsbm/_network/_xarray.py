"""Take the times and the ids from the coordinates of xarray's arrays."""

from typing import Any

import pandas as pd

from ._axes import as_times

_TIME_DIMENSIONS = ("time", "t", "date", "year", "wave", "snapshot", "period", "day")


def is_data_array(X: Any) -> bool:
    """Tell whether something is a DataArray of snapshots, without importing xarray."""
    return (
        hasattr(X, "dims") and hasattr(X, "indexes") and getattr(X, "ndim", 0) in (2, 3)
    )


def names_nodes(X: Any) -> bool:
    """Tell whether something is a DataArray whose coordinates are ids."""
    return is_data_array(X) and any(dim in X.indexes for dim in _in_order(X).dims[-2:])


def without_coordinates(X: Any, nodes: pd.Index | None) -> tuple[Any, dict[str, Any]]:
    """Return a DataArray, or a list of them, as plain snapshots and facts of time."""
    if (
        isinstance(X, list | tuple)
        and len(X)
        and all(is_data_array(x) and x.ndim == 2 for x in X)
    ):
        return [_snapshot(each, nodes) for each in X], {}
    if not is_data_array(X):
        return X, {}
    if X.ndim == 2:
        return _snapshot(X, nodes), {}
    X, facts = _in_order(X), {}
    if (labels := X.indexes.get(X.dims[0])) is not None:
        try:
            order = labels.argsort()
            facts["times"], X = as_times(labels[order]), X[order]
        except (ValueError, TypeError):
            facts["snapshot_names"] = tuple(map(str, labels))
    return [_snapshot(each, nodes) for each in X], facts


def _in_order(X: Any) -> Any:
    """Put time first: the dimension that is named so, or is unlike the other two."""
    if X.ndim == 2:
        return X
    labels = {dim: frozenset(X.get_index(dim)) for dim in X.dims}
    time = max(
        X.dims,
        key=lambda dim: (
            str(dim).lower() in _TIME_DIMENSIONS or X.get_index(dim).dtype.kind == "M",
            len({labels[other] for other in X.dims if other != dim}) == 1,
        ),
    )
    return X.transpose(time, ...)


def _snapshot(X: Any, nodes: pd.Index | None) -> Any:
    rows, columns = (X.indexes.get(dim) for dim in X.dims)
    if X.shape[0] == X.shape[1]:
        rows, columns = (
            columns if rows is None else rows,
            rows if columns is None else columns,
        )
    # Other ids in nodes= take the place of the coordinates, as for any array.
    if (
        rows is None
        or columns is None
        or (nodes is not None and not rows.isin(nodes).any())
    ):
        return X.to_numpy()
    return pd.DataFrame(X.to_numpy(), rows, columns)
