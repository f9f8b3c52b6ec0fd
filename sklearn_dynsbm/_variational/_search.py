"""The best fit with a given number of clusters: starts, restarts, empty clusters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._utils._parallel import Monitor, run_parallel, single_threaded
from ._em import Mixture, Run, ascend
from ._evidence import Evidence
from ._starts import fresh_start, node_profiles, rearranged_start

Start = Callable[[int, np.random.Generator], np.ndarray]

# Starts are compared at a tolerance this many times looser; only the best goes on.
_SCREENING = 1000
# The best start is then rearranged, by this many splits at a time, while that gains.
_SPLITS = 3
_WORTHWHILE_GAIN = 0.1


@dataclass(frozen=True)
class Search:
    """The data and the settings that all the runs of one fit share."""

    evidence: Evidence
    temperature: float
    tol: float
    max_iter: int

    def best_run(
        self,
        n_clusters: int,
        n_init: int,
        rng: np.random.Generator,
        n_jobs: int | None,
        verbose: int,
    ) -> Run:
        """Return the run with the highest bound. It may leave clusters empty."""
        profiles = node_profiles(self.evidence)

        def best_of(start: Start, n_runs: int) -> Run:
            runs = run_parallel(
                partial(_screen, self, start),
                n_runs,
                rng=rng,
                n_jobs=n_jobs,
                verbose=verbose,
                description=f"{n_clusters} clusters",
            )
            return max(runs, key=lambda run: run.bounds[-1])

        best = best_of(
            partial(fresh_start, profiles, n_clusters), n_init if n_clusters > 1 else 1
        )
        for _ in range(n_clusters if n_clusters > 2 else 0):
            rival = best_of(partial(rearranged_start, profiles, best.resp), _SPLITS)
            if rival.bounds[-1] < best.bounds[-1] + _WORTHWHILE_GAIN:
                break
            best = rival
        if not best.converged or len(best.bounds) == self.max_iter:
            return best._replace(converged=False)
        rest = self._ascend(self._resume(best), self.max_iter - len(best.bounds))
        return rest._replace(bounds=best.bounds + rest.bounds)

    def fill_empty_clusters(self, run: Run) -> Run:
        """Pin a node to each cluster that is no node's most probable, and go on.

        The node is the likeliest member that another cluster can spare. The bound
        stays a lower bound, over the responsibilities that agree with the pins.
        """
        mixture = self._resume(run)
        while not (sizes := run.sizes).all():
            labels = run.labels
            for cluster in np.flatnonzero(sizes == 0):
                spare = (sizes[labels] > 1) & (mixture.pinned == 0)
                node = int(np.where(spare, run.resp[:, cluster], -1).argmax())
                sizes[labels[node]] -= 1
                mixture.pin(node, int(cluster))
            run = self._ascend(mixture, self.max_iter)
        return run

    def _resume(self, run: Run) -> Mixture:
        return Mixture(self.evidence, run.resp, self.temperature, run.coef)

    def _ascend(self, mixture: Mixture, max_iter: int) -> Run:
        with single_threaded():
            return ascend(mixture, self.tol, max_iter, Monitor())


def _screen(
    search: Search,
    start: Start,
    index: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Run:
    mixture = Mixture(search.evidence, start(index, rng), search.temperature)
    return ascend(mixture, search.tol * _SCREENING, search.max_iter, monitor)
