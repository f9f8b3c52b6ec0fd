"""The tables in which a fitted estimator reports what it found."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.validation import check_is_fitted

from .._network import DynamicNetwork, stack_of
from .._utils._validation import check_integer, check_probabilities
from ._events import Event, find_events
from ._labels import carry_forward, count_members, fill_gaps, longest_cluster
from ._levels import Levels
from ._moves import Doubt, PathSampler, find_moves, weigh_moves
from ._names import ClusterNames, named, renamed

# The paths of this many node-frames are drawn at a time.
_CHUNK = 1_000_000


class ResultTables(ABC):
    """The part of every estimator that turns ``labels_`` into tables."""

    labels_: np.ndarray
    node_labels_: np.ndarray
    n_clusters_: int
    nodes_: pd.Index
    times_: pd.Index
    _network: DynamicNetwork
    _names: list[Any] | None = None

    @abstractmethod
    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the (T, N, K) probabilities of the clusters."""

    @abstractmethod
    def _describe_clusters(self) -> dict[str, np.ndarray]:
        """Return the columns of ``summary`` that hold parameters."""

    @abstractmethod
    def _block_parameters(self) -> dict[str, np.ndarray]:
        """Return (K, K) matrices of parameters, by title."""

    def _draw_paths(self, nodes: np.ndarray) -> np.ndarray:
        """Return (n_draws, T, n) posterior draws of some moving nodes' labels."""
        raise NotImplementedError

    def _path_sampler(self) -> PathSampler:
        """Prepare the draws of one call of ``moves``; by default a frame a snapshot."""
        return PathSampler(np.arange(len(self.times_)), self._draw_paths)

    def _label_proba(self) -> np.ndarray:
        """Return the (T, N) probability of each label in ``labels_``."""
        proba = self.predict_proba(self._network)
        return np.take_along_axis(proba, self.labels_[..., None], axis=2)[..., 0]

    def _weigh_events(self, events: list[Event]) -> dict[str, np.ndarray]:
        """Return the columns of ``cluster_events`` that say how sure each is."""
        return {}

    def _levels(self) -> Levels:
        """Return the clusterings at all scales; by default there is one."""
        return Levels(self.labels_)

    def _at_level(self, level: int | None) -> Self:
        """Return the model, or a copy of it with the labels of another level."""
        check_is_fitted(self)
        if level is None:
            return self
        check_integer("level", level, minimum=0)
        if level >= self.n_levels_:
            raise ValueError(
                f"level must be under n_levels_, which is {self.n_levels_}; got "
                f"{level}. hierarchy() shows the levels that the data support."
            )
        return self if level == self.best_level_ else self._relabelled(level)

    def _view(self, level: int | None, names: ClusterNames) -> tuple[Self, pd.Index]:
        """Return the model at a level, and what to call its clusters."""
        model = self._at_level(level)
        return model, renamed(model.cluster_names_, names)

    def _relabelled(self, level: int) -> Self:
        other, levels = copy.copy(self), self._levels()
        other.labels_ = levels.labels(level)
        other.node_labels_ = longest_cluster(other.labels_)
        other._names = levels.names(level, self.cluster_names_).tolist()
        other.n_clusters_ = len(other._names)
        return other

    @property
    def cluster_names_(self) -> pd.Index:
        """What tables and plots call each cluster: its number, unless it was named."""
        check_is_fitted(self)
        if self._names is None:
            return pd.RangeIndex(self.n_clusters_, name="cluster")
        return pd.Index(self._names, name="cluster", tupleize_cols=False)

    @property
    def n_levels_(self) -> int:
        """The number of scales at which there are clusters, found at first use."""
        check_is_fitted(self)
        return len(self._levels().parents) + 1

    @property
    def best_level_(self) -> int:
        """The level that the data support best, which is that of ``labels_``."""
        check_is_fitted(self)
        return self._levels().best

    def hierarchy(self) -> pd.DataFrame:
        """Return the clusters of all levels, each with the one that it lies within.

        Only :class:`CommunitySBM` finds more than one level.

        Returns
        -------
        DataFrame
            A row of ``level``, ``cluster``, ``parent`` and ``size`` for each cluster.
            Level 0 is the finest, and the parent is of the next. The clusters of the
            last level have the parent -1 or, if they have names, a missing one.
        """
        models = [self._at_level(level) for level in range(self.n_levels_)]
        names = [model.cluster_names_ for model in models]
        parents = [*self._levels().parents, np.full(models[-1].n_clusters_, -1)]
        tables = (
            {
                "level": level,
                "cluster": names[level],
                "parent": named(parent, names[min(level + 1, len(names) - 1)]),
                "size": model._sizes(),
            }
            for level, (model, parent) in enumerate(zip(models, parents, strict=True))
        )
        return pd.concat(map(pd.DataFrame, tables), ignore_index=True)

    def memberships(
        self,
        *,
        long: bool = False,
        level: int | None = None,
        cluster_names: ClusterNames = None,
    ) -> pd.DataFrame:
        """Return ``labels_`` as a table of times by nodes.

        Parameters
        ----------
        long : bool, default=False
            Return instead a row of ``time``, ``node``, ``cluster`` and ``proba``, the
            probability of that cluster, for each active node in each snapshot.
        level : int, optional
            The scale, of which 0 is the finest. By default that of ``labels_``.
        cluster_names : list, dict or Series, optional
            What to call each cluster, in place of its number.

        Returns
        -------
        DataFrame
            An inactive node has -1 or, if the clusters have names, a missing value.
        """
        model, names = self._view(level, cluster_names)
        labels = named(model.labels_, names)
        if not long:
            return pd.DataFrame(labels, self.times_, self.nodes_, labels.dtype)
        t, i = np.nonzero(model.labels_ >= 0)
        return pd.DataFrame(
            {
                "time": self.times_[t],
                "node": self.nodes_[i],
                "cluster": labels[t, i],
                "proba": model._label_proba()[t, i],
            }
        )

    def to_networkx(
        self, *, level: int | None = None, cluster_names: ClusterNames = None
    ) -> list[Any]:
        """Return a networkx graph of each fitted snapshot, with the nodes' clusters.

        Parameters
        ----------
        level : int, optional
            The scale, of which 0 is the finest. By default that of ``labels_``.
        cluster_names : list, dict or Series, optional
            What to call each cluster, in place of its number.

        Returns
        -------
        list of graphs
            Those of :meth:`DynamicNetwork.to_networkx`. An active node also has the
            attributes ``cluster`` and ``proba``, the probability of that cluster. If
            the network has attributes of these names, they end in ``_given``.
        """
        model, names = self._view(level, cluster_names)
        graphs, known = self._network.to_networkx(), names.tolist()
        rows = zip(graphs, model.labels_, model._label_proba(), strict=True)
        position = {node: i for i, node in enumerate(self.nodes_.tolist())}
        for graph, labels, proba in rows:
            for node, data in graph.nodes(data=True):
                for name in data.keys() & {"cluster", "proba"}:
                    data[f"{name}_given"] = data.pop(name)
                if labels[i := position[node]] >= 0:
                    data.update(cluster=known[labels[i]], proba=float(proba[i]))
        return graphs

    def moves(
        self,
        min_proba: float = 0.0,
        *,
        level: int | None = None,
        cluster_names: ClusterNames = None,
    ) -> pd.DataFrame:
        """Return who changed cluster, when, and how sure that is.

        Parameters
        ----------
        min_proba : float, default=0.0
            Leave out the moves that are less probable than this.
        level : int, optional
            The scale, of which 0 is the finest. By default that of ``labels_``.
        cluster_names : list, dict or Series, optional
            What to call each cluster, in place of its number.

        Returns
        -------
        DataFrame
            A row of ``time``, ``node``, ``from`` and ``to`` for each snapshot in which
            a node's cluster differs from the last one it was active in. ``proba`` is
            the probability that the node changed cluster about then: within two
            snapshots, or within a twentieth of them all if that is more. If it did
            change, then 90% of the time that was from ``earliest`` to ``latest``.
        """
        model, names = self._view(level, cluster_names)
        check_probabilities("min_proba", min_proba, ())
        t, i = find_moves(model.labels_)
        doubt = model._weigh_moves(t, i)
        table = pd.DataFrame(
            {
                "time": self.times_[t],
                "node": self.nodes_[i],
                "from": named(carry_forward(model.labels_)[t - 1, i], names),
                "to": named(model.labels_[t, i], names),
                "proba": doubt.proba,
                "earliest": self.times_[doubt.earliest],
                "latest": self.times_[doubt.latest],
            }
        )
        return table[doubt.proba >= min_proba].reset_index(drop=True)

    def _weigh_moves(self, t: np.ndarray, i: np.ndarray) -> Doubt:
        """Weigh the moves that nodes ``i`` make at snapshots ``t``."""
        doubt = Doubt(np.zeros(len(t)), t.copy(), t.copy())
        if not len(t):
            return doubt
        starts, draw = self._path_sampler()
        busy = stack_of(self._network).sizes() > 0
        by_node, movers = np.lexsort((t, i)), np.unique(i)
        step = max(_CHUNK // len(starts), 1)
        for start in range(0, len(movers), step):
            nodes = movers[start : start + step]
            found = weigh_moves(self.labels_[:, nodes], draw(nodes), starts, busy)
            for column, values in zip(doubt, found, strict=True):
                column[by_node[np.isin(i[by_node], nodes)]] = values
        return doubt

    def cluster_events(
        self, *, level: int | None = None, cluster_names: ClusterNames = None
    ) -> pd.DataFrame:
        """Return when clusters were born, died, merged and split.

        A cluster that ends has merged if most of its members join one other cluster,
        and has died if they scatter or are seen no more. Splits and births are the same
        in reverse. Being there from the start, or to the end, is no event.

        Parameters
        ----------
        level : int, optional
            The scale, of which 0 is the finest. By default that of ``labels_``.
        cluster_names : list, dict or Series, optional
            What to call each cluster, in place of its number.

        Returns
        -------
        DataFrame
            ``time`` is the first snapshot after the change, and ``event`` is "birth",
            "death", "merge" or "split". ``from`` and ``to`` are tuples of the clusters
            before and after it. :class:`CommunitySBM` adds ``proba``, the share of its
            refits to resampled contacts that have the event about then.
        """
        model, names = self._view(level, cluster_names)
        events = find_events(fill_gaps(model.labels_), stack_of(self._network).sizes())
        known = names.tolist()
        rows = [
            (t, event, *(tuple(known[k] for k in side) for side in sides))
            for t, event, *sides in events
        ]
        table = pd.DataFrame(rows, columns=["time", "event", "from", "to"])
        time = self.times_[table["time"].to_numpy(dtype=np.intp)]
        return table.assign(time=time, **model._weigh_events(events))

    def summary(
        self, *, level: int | None = None, cluster_names: ClusterNames = None
    ) -> pd.DataFrame:
        """Return a row per cluster, with its size and parameters.

        Parameters
        ----------
        level : int, optional
            The scale, of which 0 is the finest. By default that of ``labels_``.
        cluster_names : list, dict or Series, optional
            What to call each cluster, in place of its number.

        Returns
        -------
        DataFrame
            ``size`` is the mean number of members while the cluster exists. An idle
            node counts, and an absent one does not. The other columns are the model's
            own.
        """
        model, names = self._view(level, cluster_names)
        columns = {"size": model._sizes()} | model._describe_clusters()
        return pd.DataFrame(columns, names)

    def _sizes(self) -> np.ndarray:
        """Return each cluster's mean number of members, while it has any."""
        present = stack_of(self._network).present()
        members = np.where(present, fill_gaps(self.labels_), -1)
        sizes = count_members(members, self.n_clusters_)
        return sizes.sum(axis=0) / np.maximum(np.count_nonzero(sizes, axis=0), 1)

    def node_summary(
        self, *, level: int | None = None, cluster_names: ClusterNames = None
    ) -> pd.DataFrame:
        """Return a row per node, by id.

        Parameters
        ----------
        level : int, optional
            The scale, of which 0 is the finest. By default that of ``labels_``.
        cluster_names : list, dict or Series, optional
            What to call each cluster, in place of its number.

        Returns
        -------
        DataFrame
            ``cluster`` is the one that the node is in longest, and ``certainty`` its
            mean probability over that time. ``n_moves`` counts the node's moves, and
            ``first_seen`` and ``last_seen`` are the times of its first and last edge.
            The network's ``node_attributes`` follow.
        """
        model, names = self._view(level, cluster_names)
        labels = model.labels_
        at_home = (labels == model.node_labels_) & (labels >= 0)
        with np.errstate(invalid="ignore"):
            certainty = np.sum(model._label_proba() * at_home, 0) / at_home.sum(axis=0)
        seen = stack_of(self._network).connected()
        first, last = seen.argmax(axis=0), len(seen) - 1 - seen[::-1].argmax(axis=0)
        table = pd.DataFrame(
            {
                "cluster": named(model.node_labels_, names),
                "certainty": certainty,
                "n_moves": np.bincount(find_moves(labels)[1], minlength=len(first)),
                "first_seen": self.times_[first].where(seen.any(axis=0)),
                "last_seen": self.times_[last].where(seen.any(axis=0)),
            },
            self.nodes_,
        )
        attributes = self._network.node_attributes
        if attributes is None:
            return table
        return table.join(attributes.rename(columns={c: f"{c}_given" for c in table}))

    def crosstab(
        self,
        attribute: str | pd.Series | Mapping[Any, Any],
        *,
        level: int | None = None,
        cluster_names: ClusterNames = None,
    ) -> pd.DataFrame:
        """Count the nodes by main cluster and by something else that is known of them.

        Parameters
        ----------
        attribute : str, Series or dict
            A column of the network's ``node_attributes``, or values by node id. Nodes
            without a value, or without a cluster, are left out.
        level : int, optional
            The scale, of which 0 is the finest. By default that of ``labels_``.
        cluster_names : list, dict or Series, optional
            What to call each cluster, in place of its number.

        Returns
        -------
        DataFrame
            Clusters by values. The adjusted Rand index of the two is in the heading,
            and in ``attrs["ari"]``: 1 if they agree, and about 0 if they are unrelated.
        """
        model, names = self._view(level, cluster_names)
        values = node_values(self._network, attribute)
        known = values.notna().to_numpy() & (model.node_labels_ >= 0)
        clusters, values = model.node_labels_[known], values[known]
        ari = float(adjusted_rand_score(pd.factorize(values)[0], clusters))
        heading = f"{values.name or 'value'} (ARI {ari:.2f})"
        table = pd.crosstab(
            clusters, values.to_numpy(), rownames=["cluster"], colnames=[heading]
        )
        table.index = names[table.index]
        table.attrs["ari"] = ari
        return table


def node_values(net: DynamicNetwork, attribute: Any) -> pd.Series:
    """Return a value for each node, from an attribute's name or from values by id."""
    if isinstance(attribute, pd.Series | Mapping):
        values = pd.Series(attribute).reindex(net.nodes)
    elif (
        (table := net.node_attributes) is not None
        and np.ndim(attribute) == 0
        and attribute in table
    ):
        values = table[attribute]
    else:
        names = [] if table is None else table.columns.tolist()
        raise ValueError(
            f"attribute must be a Series or dict by node id, or one of the network's "
            f"node_attributes, which are {names}; got {attribute!r}."
        )
    if values.isna().all():
        raise ValueError(
            f"No node has a value of the attribute. Index it by the network's ids, "
            f"such as {net.nodes[:1].tolist()[0]!r}."
        )
    return values
