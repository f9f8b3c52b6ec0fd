"""From node ids to what a model found of each node, as columns for another model."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted, validate_data

from .._compat import Compatible
from ._base import BaseDynamicSBM
from ._inputs import source_network, unwrap
from ._labels import count_members


class NodeFeatures(TransformerMixin, Compatible):
    """Turn node ids into columns that describe each node's clusters.

    Here a sample is a node, so a pipeline that starts with this step cross-validates
    over nodes. ``fit`` clusters the whole network, whichever nodes it is given, and
    never sees their ``y``. The columns are:

    - ``share_0``, ``share_1`` and so on: the share of the node's active snapshots that
      it spends in each cluster;
    - ``n_moves`` and ``certainty``, as in ``node_summary()``.

    A node that never has a cluster, or that a pipeline step left out, has 0 in all.

    Parameters
    ----------
    estimator : estimator or pipeline
        It is cloned and fitted on ``network``. To fit once and not in every fold, pass
        a model that is fitted on ``network``, in a ``sklearn.frozen.FrozenEstimator``.
    network : DynamicNetwork, or whatever ``estimator`` takes
        The snapshots.

    Attributes
    ----------
    estimator_ : estimator
        The fitted model.
    n_features_in_ : int
        It is 1, the column of ids.
    feature_names_in_ : ndarray of shape (1,)
        That column's name, if it came in a DataFrame.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from sklearn.model_selection import cross_val_score
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn_dynsbm import MarkovSBM
    >>> from sklearn_dynsbm.datasets import make_markov_sbm
    >>> from sklearn_dynsbm.preprocessing import NodeFeatures
    >>> net, truth = make_markov_sbm(60, 6, 2, transition_proba=1.0, random_state=0)
    >>> features = NodeFeatures(MarkovSBM(n_init=1, random_state=0), net)
    >>> features.fit(net.nodes).get_feature_names_out().tolist()
    ['share_0', 'share_1', 'n_moves', 'certainty']
    >>> pipeline = make_pipeline(features, LogisticRegression())
    >>> cross_val_score(pipeline, net.nodes, truth[0], cv=2)
    array([1., 1.])
    """

    def __init__(self, estimator: Any = None, network: Any = None) -> None:
        self.estimator = estimator
        self.network = network

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the estimator on the network.

        Parameters
        ----------
        X : array-like of shape (n,) or (n, 1)
            Node ids, which are only checked.
        y : optional
            Ignored.

        Returns
        -------
        self
        """
        ids = _read_ids(X)
        if not hasattr(self.estimator, "fit") or self.network is None:
            raise ValueError(
                "Give an estimator and then a network, as in "
                "NodeFeatures(CommunitySBM(), net)."
            )
        fitted = clone(self.estimator).fit(self.network, None)
        model, seen = unwrap(fitted, self.network)
        if not isinstance(model, BaseDynamicSBM) or not model._is_training_data(
            model._check_fitted_input(seen)
        ):
            raise ValueError(
                "estimator must be a block model or a pipeline that ends in one and, "
                "if it is frozen, must have been fitted on network."
            )
        nodes = source_network(fitted, self.network).nodes
        _locate(ids, nodes)
        table = _describe(model).reindex(nodes, fill_value=0)
        validate_data(self, X, skip_check_array=True)
        self.estimator_, self._table, self.n_features_in_ = fitted, table, 1
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return a row of features for each id in ``X``, of shape (n, K + 2)."""
        check_is_fitted(self)
        return self._table.to_numpy(float)[_locate(_read_ids(X), self._table.index)]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns, whatever the name of the ids."""
        check_is_fitted(self)
        return self._table.columns.to_numpy(object)


def _describe(model: BaseDynamicSBM) -> pd.DataFrame:
    counts = count_members(model.labels_.T, model.n_clusters_)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    table = pd.DataFrame(shares, model.nodes_).add_prefix("share_")
    return table.join(model.node_summary()[["n_moves", "certainty"]].fillna(0))


def _read_ids(X: Any) -> pd.Index:
    # A network is refused by its shape, before NumPy would make it dense.
    ids = X if len(getattr(X, "shape", ())) > 2 else np.asarray(X, dtype=object)
    if not ids.shape or ids.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"X must be one column of node ids; got shape {ids.shape}. In a table "
            "with other columns, choose that of the ids with a ColumnTransformer."
        )
    return pd.Index(ids.ravel(), tupleize_cols=False).infer_objects()


def _locate(ids: pd.Index, nodes: pd.Index) -> np.ndarray:
    position = nodes.get_indexer(ids)
    if (position < 0).any():
        raise ValueError(
            f"X names {ids[position < 0].tolist()[0]!r}, which is not a node. Use the "
            f"network's ids, such as {nodes[:1].tolist()[0]!r}, and leave out others "
            "or add them to the network with nodes=."
        )
    return position
