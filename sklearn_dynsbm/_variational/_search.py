"""The best fit with a given number of clusters: starts, restarts, empty clusters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._estimator._restarts import Restart, timed
from .._utils._limits import check_cluster_limit, check_dense_size
from .._utils._parallel import Monitor, run_parallel, single_threaded
from ._em import Mixture, Run, ascend
from ._evidence import Evidence
from ._starts import fresh_start, node_profiles, rearranged_start

Start = Callable[[int, np.random.Generator], np.ndarray]

MAX_CLUSTERS = 500
# Starts are compared at a tolerance this many times looser; only the best goes on.
_SCREENING = 1000
# The best start is then rearranged, by this many splits at a time, while that gains.
_SPLITS = 3
_WORTHWHILE_GAIN = 0.1


@dataclass(frozen=True)
class Search:
    """The data and the settings that all the runs of one fit share.

    Starts are compared on ``rough``, which is ``evidence`` or a cheaper rounding of it.
    """

    evidence: Evidence
    rough: Evidence
    temperature: float
    tol: float
    max_iter: int

    def check_size(self, n_clusters: int) -> None:
        """Refuse a number of clusters that would not finish, or not fit in memory."""
        check_cluster_limit(
            "n_clusters", n_clusters, MAX_CLUSTERS, "TemporalERGMMixture"
        )
        evidence = self.evidence
        rows = 12 * len(evidence.statistics)
        rows += 24 * len(evidence.kinds.features) * n_clusters
        rows += (evidence.pairs.pools.joins.max() + 1) * evidence.pairs.draws.shape[1]
        check_dense_size(
            (rows, n_clusters),
            f"The state of a fit with n_clusters={n_clusters}",
            "Ask for fewer clusters, or round any numeric covariates.",
        )

    def best_run(
        self,
        n_clusters: int,
        n_init: int,
        rng: np.random.Generator,
        n_jobs: int | None,
        report: Callable[[float], None],
        fill: bool,
    ) -> tuple[Run, list[Restart]]:
        """Return the run with the highest bound, and where each start ended.

        ``report`` is told the share of the work that is done. Without ``fill``, the run
        may leave clusters empty.
        """
        profiles = node_profiles(self.evidence)

        def screen(start: Start, n_runs: int) -> list[tuple[Run, float]]:
            task = partial(timed, _screen, self, start)
            return run_parallel(task, n_runs, rng=rng, n_jobs=n_jobs)

        def improve(best: Run) -> Run:
            for n_rounds in range(n_clusters if n_clusters > 2 else 0):
                report(1 - 1 / (n_rounds + 2))
                rivals = screen(partial(rearranged_start, profiles, best.resp), _SPLITS)
                rival = max((run for run, _ in rivals), key=lambda run: run.bounds[-1])
                if rival.bounds[-1] < best.bounds[-1] + _WORTHWHILE_GAIN:
                    break
                best = rival
            best = self._finish(best)
            return self._fill_empty_clusters(best) if fill else best

        runs = screen(
            partial(fresh_start, profiles, n_clusters), n_init if n_clusters > 1 else 1
        )
        top = int(np.argmax([run.bounds[-1] for run, _ in runs]))
        best, seconds = timed(improve, runs[top][0])
        runs[top] = best, runs[top][1] + seconds
        return best, [Restart(run.bounds[-1], run.labels, took) for run, took in runs]

    def _finish(self, best: Run) -> Run:
        """Take a screened run on to the full tolerance."""
        if self.rough is not self.evidence:
            return self._ascend(self._resume(best), self.max_iter)
        if not best.converged or len(best.bounds) == self.max_iter:
            return best._replace(converged=False)
        rest = self._ascend(self._resume(best), self.max_iter - len(best.bounds))
        return rest._replace(bounds=best.bounds + rest.bounds)

    def _fill_empty_clusters(self, run: Run) -> Run:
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
        return Mixture(self.evidence, run.resp, self.temperature, run.params)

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
    mixture = Mixture(search.rough, start(index, rng), search.temperature)
    return ascend(mixture, search.tol * _SCREENING, search.max_iter, monitor)
