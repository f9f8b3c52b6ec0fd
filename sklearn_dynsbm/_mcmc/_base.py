"""What the samplers share: run length, the posterior, its diagnostics and export."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._estimator._base import BaseDynamicSBM
from .._estimator._criteria import count_dyads
from .._estimator._restarts import Restart, tabulate_restarts
from .._network import DynamicNetwork
from .._utils._limits import check_dense_size
from .._utils._parallel import Monitor, progress
from .._utils._validation import check_integer, import_optional
from ._convergence import describe_disagreement
from ._diagnostics import ess_bulk, ess_tail, r_hat


class BaseSampler(BaseDynamicSBM):
    """Base of the estimators that are fitted by Markov chain Monte Carlo.

    A subclass calls ``_check_run_length`` from ``_check_parameters``, and
    ``_set_posterior`` and then ``_set_chains`` from ``_fit_with``, in place of
    ``_set_convergence``.
    """

    n_chains: int
    n_draws: int
    n_warmup: int
    thin: Any

    @abstractmethod
    def _fit_with(self, net: DynamicNetwork, bar: Monitor) -> None:
        """Fit, reporting progress to ``bar``."""

    def _fit(self, net: DynamicNetwork) -> None:
        if not count_dyads(net).any():
            raise ValueError(
                "No snapshot has two nodes present, so there is nothing to fit. Check "
                "the network's active mask, or drop it with net.with_active(None)."
            )
        with progress(self.verbose, type(self).__name__) as bar:
            self._fit_with(net, bar)
            if self.verbose:
                bar.show(ICL=self._icl(net, self.labels_), K=self.n_clusters_)

    def diagnostics(self) -> pd.DataFrame:
        """Return the checks of convergence, and the acceptance rates.

        R-hat and the effective sample sizes are the rank-normalised split ones of
        Vehtari et al. (2021). They are NaN for a quantity that never changed.

        Returns
        -------
        DataFrame
            A row for each scalar in ``posterior_``, with its ``mean``, ``sd``,
            ``r_hat``, ``ess_bulk`` and ``ess_tail``; then a row for each
            Metropolis-Hastings move, with its ``acceptance_rate`` over all chains.
        """
        check_is_fitted(self)
        rows: dict[str, tuple[float, ...]] = {
            name: (x.mean(), x.std(), r_hat(x), ess_bulk(x), ess_tail(x), np.nan)
            for name, x in self._scalar_traces().items()
        }
        for name, (accepted, proposed) in self._move_counts.items():
            rows[name] = (*[np.nan] * 5, accepted / proposed if proposed else np.nan)
        columns = ["mean", "sd", "r_hat", "ess_bulk", "ess_tail", "acceptance_rate"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    def to_xarray(self) -> Any:
        """Return ``posterior_`` as a Dataset that ArviZ reads.

        Returns
        -------
        xarray.Dataset
            With the dimensions ``chain`` and ``draw`` first. ``node`` and ``time``
            carry the network's ids and times. The arrays are those of
            ``posterior_``, not copies. So that ``to_netcdf`` can store them, times
            with a zone are given in UTC, with the zone in the ``time_zone`` attribute
            of ``time``, and ids that mix numbers and text become text.
        """
        check_is_fitted(self)
        xarray = import_optional("xarray", "arviz")
        dataset = xarray.Dataset(
            {
                name: (("chain", "draw", *self._posterior_dims.get(name, ())), draws)
                for name, draws in self.posterior_.items()
            }
        )
        axes = {"node": self.nodes_, "time": self.times_}
        return dataset.assign_coords(
            {
                dim: (dim, *_as_coordinate(axes.get(dim, pd.RangeIndex(size))))
                for dim, size in dataset.sizes.items()
            }
        )

    def _check_run_length(self, auto_thin: bool = False) -> None:
        check_integer("n_chains", self.n_chains)
        check_integer("n_draws", self.n_draws)
        check_integer("n_warmup", self.n_warmup, minimum=0)
        check_integer("thin", self.thin, auto=auto_thin)

    def _thinning(self) -> int:
        """Return the sweeps per draw; a model that allows "auto" resolves it here."""
        return self.thin

    def _check_posterior_size(self, bytes_per_draw: int) -> None:
        """Refuse, before sampling, a run whose draws would not fit in memory."""
        check_dense_size(
            (self.n_chains, self.n_draws, -(-bytes_per_draw // 8)),
            "The posterior",
            "Lower n_draws, and raise thin to keep the length of the run.",
        )

    def _set_posterior(
        self,
        posterior: dict[str, np.ndarray],
        dims: Mapping[str, tuple[str, ...]],
        moves: Sequence[Mapping[str, tuple[int, int]]] = (),
    ) -> None:
        """Store the draws.

        ``posterior`` holds (chain, draw, ...) arrays, and ``dims`` names the further
        axes of those that have any: "node", "time", or a name of the model's own.
        ``moves`` has each chain's (accepted, proposed) counts, by the move's name.
        """
        self.posterior_ = posterior
        self._posterior_dims = dict(dims)
        self._move_counts = {
            name: tuple(np.sum([chain[name] for chain in moves], axis=0).tolist())
            for name in (moves[0] if moves else ())
        }

    def _set_chains(
        self, labels: Iterable[np.ndarray], seconds: Iterable[float], pooled: np.ndarray
    ) -> None:
        """Store each chain's row of ``restarts_``, and warn if the chains disagree.

        ``labels`` are those that each chain gives by itself.
        """
        labels = list(labels)
        criteria = self.posterior_["log_likelihood"].mean(axis=1)
        chains = map(Restart, criteria, labels, seconds)
        self._restarts = tabulate_restarts(chains, pooled, "chain")
        complaint = describe_disagreement(self._scalar_traces(), labels)
        n_sweeps = self.n_warmup + self.n_draws * self._thinning()
        self._set_convergence(not complaint, n_sweeps, complaint)

    def _scalar_traces(self) -> dict[str, np.ndarray]:
        """Return the (chain, draw) arrays, on which convergence is judged."""
        return {name: x for name, x in self.posterior_.items() if x.ndim == 2}


def _as_coordinate(index: pd.Index) -> tuple[np.ndarray, dict[str, str]]:
    """Return the values of an axis, and its attributes."""
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        return index.tz_convert(None).to_numpy(), {"time_zone": str(index.tz)}
    if index.inferred_type == "mixed-integer":
        index = index.map(str)
    return index.to_flat_index().to_numpy(), {}


def stack_chains(chains: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Join each chain's (draw, ...) arrays, emptying ``chains`` to spare memory."""
    return {
        name: np.stack([chain.pop(name) for chain in chains])
        for name in list(chains[0])
    }
