"""Priors that may differ from block to block (Rastelli, eqs. 14 and 15).

Each hyperparameter is a number; a pair, for within and between clusters; or a matrix.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._emissions import Bernoulli, Emission
from .._emissions._law import Law
from ._cells import Cells

_FORMS = "a positive number, a pair of them or a square matrix of them"


class Priors(NamedTuple):
    """The edge distribution of each regime, and the Dirichlet prior on the steps."""

    emissions: list[Any]
    steps: Any

    @property
    def exchangeable(self) -> bool:
        """Whether the numbering of the clusters makes no difference."""
        return all(np.ndim(value) < 2 for value in self._hyperparameters())

    def neutral(self) -> "Priors":
        """Return exchangeable priors, with Jeffreys' in place of any matrix."""
        emissions = [
            Bernoulli(0.5, 0.5) if np.ndim(e.a) == 2 or np.ndim(e.b) == 2 else e
            for e in self.emissions
        ]
        return Priors(emissions, 0.5 if np.ndim(self.steps) == 2 else self.steps)

    def take(self, clusters: np.ndarray, n_clusters: int) -> "Priors":
        """Return the priors of some of the clusters, in that order."""

        def part(value: Any) -> Any:
            if np.ndim(value) < 2:
                return value
            states = [*clusters, *range(n_clusters, len(value))]
            return np.asarray(value)[np.ix_(states, states)]

        emissions = [replace(e, a=part(e.a), b=part(e.b)) for e in self.emissions]
        return Priors(emissions, part(self.steps))

    def by_block(self, n: int) -> list[Emission]:
        """Return the distributions with (n, n) arrays for their priors."""
        return [
            replace(e, a=_matrix(e.a, n), b=_matrix(e.b, n)) for e in self.emissions
        ]

    def laws(self, n: int) -> tuple[list[list[Law]], np.ndarray]:
        """Return lists of a law for each regime, and which list each block has."""
        pairs = [(e.a, e.b) for e in self.emissions]
        if self.exchangeable:
            size, length, law_of = 2, 4096, 1 - np.eye(n, dtype=np.int32)
        else:
            size, length, law_of = n, 64, np.arange(n * n, dtype=np.int32).reshape(n, n)
        table = np.array([[_matrix(x, size).ravel() for x in pair] for pair in pairs])
        laws = [
            [
                _law(replace(emission, a=a, b=b), length)
                for emission, (a, b) in zip(self.emissions, block, strict=True)
            ]
            for block in table.transpose(2, 0, 1).tolist()
        ]
        return laws, law_of

    def pseudo_steps(self, n: int, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """Return the prior among n labels and the inactive states, and its spill.

        That is the mean of each row off the diagonal, over the states that occur.
        """
        if np.ndim(self.steps) < 2:
            delta = _matrix(self.steps, n + cells.n_sides)
            return delta, np.full(len(delta), delta[0, 1])
        n_states = n + (len(cells.nodes) < cells.n_snapshots * cells.n_nodes)
        if len(self.steps) < n_states:
            raise ValueError(
                "Some nodes are inactive, so a matrix transition_prior needs a last "
                "row and column for that state."
            )
        delta = np.ones((n + 1, n + 1))
        delta[:n_states, :n_states] = np.asarray(self.steps)[:n_states, :n_states]
        spill = delta[:, :n_states].sum(axis=1) - np.diag(delta)
        return delta, spill / max(n_states - 1, 1)

    def _hyperparameters(self) -> list[Any]:
        return [self.steps, *(x for e in self.emissions for x in (e.a, e.b))]


def check_beta_prior(name: str, prior: Any, n_clusters: Any) -> None:
    """Require a pair (a, b), of which each has one of the three forms."""
    is_sequence = isinstance(prior, tuple | list) or np.ndim(prior) > 0
    if not (is_sequence and len(prior) == 2 and all(map(_is_valid, prior))):
        raise ValueError(
            f"{name} must be a pair (a, b), of which each is {_FORMS}; got {prior!r}."
        )
    for value in prior:
        _check_size(name, value, n_clusters, 0)


def check_step_prior(prior: Any, n_clusters: Any) -> None:
    """Require one of the three forms; a matrix may include the inactive state."""
    if not _is_valid(prior):
        raise ValueError(f"transition_prior must be {_FORMS}; got {prior!r}.")
    _check_size("transition_prior", prior, n_clusters, 1)


def check_network_suits(priors: Priors, directed: bool, bipartite: bool) -> None:
    """Refuse matrices that the network's blocks cannot have."""
    if bipartite and not priors.exchangeable:
        raise ValueError(
            "A bipartite network takes no matrix as a prior, as the side of each "
            "cluster is not known before the fit. Give numbers or pairs."
        )
    edges = priors._hyperparameters()[1:]
    if not (directed or all(np.array_equal(x, np.transpose(x)) for x in edges)):
        raise ValueError(
            "The network is undirected, so a matrix in a prior on edges must be "
            "symmetric."
        )


def _is_valid(value: Any) -> bool:
    try:
        array = np.asarray(value)
    except ValueError:
        return False
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1] > 0
    return (
        (is_square or array.shape in ((), (2,)))
        and array.dtype.kind in "iuf"
        and bool(np.all((array > 0) & (array < np.inf)))
    )


def _check_size(name: str, value: Any, n_clusters: Any, spare: int) -> None:
    if np.ndim(value) == 2 and n_clusters not in (len(value), len(value) - spare):
        raise ValueError(
            f"{name} has a matrix of {len(value)} rows, one for each cluster, but "
            f"n_clusters={n_clusters!r}. Set n_clusters to match, or give a pair of "
            "numbers, for within and between clusters."
        )


def _matrix(value: Any, n: int) -> np.ndarray:
    if np.ndim(value) == 2:
        return np.asarray(value, dtype=float)
    return np.where(np.eye(n), *np.broadcast_to(value, 2)).astype(float)


@lru_cache(maxsize=32)
def _law(emission: Emission, length: int) -> Law:
    return emission.law(length)
