"""What tables and plots call the clusters."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

ClusterNames: TypeAlias = Mapping[int, Any] | Sequence[Any] | pd.Series | None


def renamed(own: pd.Index, names: ClusterNames) -> pd.Index:
    """Put ``names`` in place of the clusters' own, matched to those or to numbers."""
    if names is None:
        return own
    if not isinstance(names, Mapping | pd.Series):
        if np.ndim(names) != 1 or len(names) != len(own):
            raise ValueError(
                f"cluster_names must be a list of {len(own)} names, or a dict from "
                f"cluster numbers to names; got {names!r}."
            )
        names = dict(zip(own, names, strict=True))
    given = dict(names.items())
    keys = own if any(key in given for key in own) else range(len(own))
    if given and not any(key in given for key in keys):
        raise ValueError(
            f"The keys of cluster_names must be cluster numbers, from 0 to "
            f"{len(own) - 1}; got {next(iter(given))!r}."
        )
    return pd.Index([*map(given.get, keys, own)], name=own.name, tupleize_cols=False)


def named(labels: np.ndarray, names: pd.Index) -> np.ndarray:
    """Return labels as tables show them. Beside names, inactive is missing."""
    values = names.to_numpy()
    if values.dtype.kind == "i":
        return np.append(values, -1)[labels]
    return np.append(values.astype(object), np.array(None))[labels]
