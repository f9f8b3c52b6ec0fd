"""Clusterings of one network at several scales, each within the next."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils._validation import is_integer


class Levels(NamedTuple):
    """The (T, N) finest labels, and for each level but the last its clusters' parents.

    ``best`` is the level of a model's own ``labels_``.
    """

    finest: np.ndarray
    parents: tuple[np.ndarray, ...] = ()
    best: int = 0

    def labels(self, level: int) -> np.ndarray:
        """Return the (T, N) labels of a level."""
        ancestors = np.arange(self.finest.max() + 1)
        for parent in self.parents[:level]:
            ancestors = parent[ancestors]
        return np.append(ancestors, -1)[self.finest]

    def names(self, level: int, own: pd.Index) -> pd.Index:
        """Return a level's names, given those of the best level.

        Numbers start again at each level. Names are passed on: a parent is named after
        its children, as in "A + B", and children after their parent, as in "A/1".
        """
        if level == self.best:
            return own
        if all(map(is_integer, own)):
            return pd.RangeIndex(self.labels(level).max() + 1, name=own.name)
        if level > self.best:
            children = self.names(level - 1, own).astype(str).to_series()
            names = children.groupby(self.parents[level - 1]).agg(
                lambda x: " + ".join(sorted(x))
            )
        else:
            names = pd.Series(
                self.names(level + 1, own).astype(str)[self.parents[level]]
            )
            siblings = names.groupby(names)
            parts = names + "/" + (siblings.cumcount() + 1).astype(str)
            names = parts.where(siblings.transform("size") > 1, names)
        return pd.Index(names, name=own.name)
