"""The best fit with a given number of clusters: starts, restarts, empty clusters."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import softmax

from .._parallel import Monitor, run_parallel, single_threaded
from ._em import Mixture, Run, ascend
from ._evidence import Evidence

# Starts are compared at a tolerance this many times looser; only the best goes on.
_SCREENING = 100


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
        runs = run_parallel(
            partial(_screen, self, node_profiles(self.evidence), n_clusters),
            n_init if n_clusters > 1 else 1,
            rng=rng,
            n_jobs=n_jobs,
            verbose=verbose,
            description=f"{n_clusters} clusters",
        )
        best = max(runs, key=lambda run: run.bounds[-1])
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
    profiles: np.ndarray,
    n_clusters: int,
    index: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Run:
    if index == 0:
        centers = quantile_centers(profiles, n_clusters)
    else:
        centers = spread_centers(profiles, n_clusters, rng)
    # Profiles have unit noise, so these are the posteriors of a Gaussian mixture.
    resp = softmax(profiles @ centers.T - (centers**2).sum(axis=1) / 2, axis=1)
    mixture = Mixture(search.evidence, resp, search.temperature)
    return ascend(mixture, search.tol * _SCREENING, search.max_iter, monitor)


def node_profiles(evidence: Evidence) -> np.ndarray:
    """Return each node's rate for each term, on a scale where noise is about 1."""
    counted = evidence.terms.design != 0
    events = np.tensordot(evidence.transitions, counted, 2)
    trials = evidence.transitions.sum(axis=2) @ counted.any(axis=1)
    # Anscombe's transformation makes a binomial's variance independent of its rate.
    angles = np.arcsin(np.sqrt((events + 3 / 8) / (trials + 3 / 4)))
    return (angles - angles.mean(axis=0)) * 2 * np.sqrt(trials.mean(axis=0) + 1 / 2)


def quantile_centers(profiles: np.ndarray, n_clusters: int) -> np.ndarray:
    """Return the means of equal slices along the direction of greatest spread."""
    axis = np.linalg.eigh(profiles.T @ profiles)[1][:, -1]
    slices = np.array_split(np.argsort(profiles @ axis, kind="stable"), n_clusters)
    return np.array([profiles[nodes].mean(axis=0) for nodes in slices])


def spread_centers(
    profiles: np.ndarray, n_clusters: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw centres by k-means++ seeding, which also reaches small outlying groups."""
    centers = np.empty((n_clusters, profiles.shape[1]))
    distance = np.ones(len(profiles))
    for k in range(n_clusters):
        cumulative = distance.cumsum()
        centers[k] = profiles[cumulative.searchsorted(rng.random() * cumulative[-1])]
        to_new = ((profiles - centers[k]) ** 2).sum(axis=1)
        distance = np.minimum(distance, to_new) if k else to_new
    return centers
