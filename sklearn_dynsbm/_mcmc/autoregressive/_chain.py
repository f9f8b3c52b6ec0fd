"""One Markov chain: the kernels put together, and what is kept of its draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._numerics._matching import best_match
from ..._utils._parallel import Monitor
from . import _parameters, _paths
from ._draws import PathRecorder, Paths
from ._dynamics import Parameters
from ._state import State
from ._transitions import Transitions


@dataclass(frozen=True)
class Problem:
    """The data and the model, with ``n_free`` clusters and then perhaps the absent one.

    ``priors`` has a row each for the edge probabilities, the edge rates and the
    switch rate.
    """

    data: Transitions
    priors: np.ndarray
    n_free: int
    has_absent: bool = False

    @property
    def n_clusters(self) -> int:
        return self.n_free + self.has_absent


class Start(NamedTuple):
    """A state to begin from, and how well it fits."""

    paths: Paths
    parameters: Parameters
    score: float = -np.inf


class Chain:
    """The state and its two samplers."""

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        tick: Callable[[], None],
        log_initial: np.ndarray | None = None,
        n_sweeps: float = np.inf,
    ) -> None:
        if log_initial is None:
            log_initial = np.zeros((problem.data.n_nodes, problem.n_clusters))
        absent = problem.n_free if problem.has_absent else -1
        self.state = State(problem.data, problem.n_clusters, tick)
        self.paths = _paths.PathSampler(self.state, rng, log_initial, n_sweeps=n_sweeps)
        self.edges = _parameters.ParameterSampler(
            self.state, rng, problem.priors, absent
        )

    def load(self, start: Start) -> None:
        self.state.set_paths(*start.paths)
        self.state.edge_proba[:] = start.parameters.edge_proba
        self.state.edge_rate[:] = start.parameters.edge_rate
        self.state.switch_rate = start.parameters.switch_rate

    def save(self, score: float = -np.inf) -> Start:
        state = self.state
        parameters = Parameters(
            state.edge_proba.copy(), state.edge_rate.copy(), state.switch_rate
        )
        names = np.arange(state.n_clusters, dtype=np.int32)
        return Start(Paths(*state.get_paths(names)), parameters, score)

    def sweep(self, adapt: bool = False) -> float:
        """Update the paths and the parameters, and return the log-likelihood."""
        self.paths.sweep(adapt)
        return self.edges.sample(adapt)


class Run(NamedTuple):
    """A chain's draws, with labels aligned; ``tally`` (T, N, K) counts the labels."""

    traces: dict[str, np.ndarray]
    tally: np.ndarray
    paths: list[Paths]
    moves: dict[str, tuple[int, int]]

    def renamed(self, names: np.ndarray) -> "Run":
        """Return the run with cluster k called ``names[k]``."""
        order = np.argsort(names)
        if (order == np.arange(len(order))).all():
            return self
        traces = {
            name: trace[:, np.append(order, -1)] if trace.ndim == 2 else trace
            for name, trace in self.traces.items()
        }
        paths = [draw.renamed(names) for draw in self.paths]
        return Run(traces, self.tally[..., order], paths, self.moves)


def run_chain(
    problem: Problem,
    start: Start,
    n_warmup: int,
    n_draws: int,
    thin: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Run:
    """Warm up and draw. Each draw is aligned with the sum of those before it."""
    chain = Chain(problem, rng, monitor.update, n_sweeps=n_draws * thin)
    chain.load(start)
    state, n_sweeps = chain.state, n_warmup + n_draws * thin
    for sweep in range(n_warmup):
        chain.sweep(adapt=True)
        monitor.update(sweep / n_sweeps)
    chain.paths.counts[:] = chain.edges.counts[:] = 0

    proba, rate = np.empty((2, n_draws, problem.n_clusters + 1))
    switch_rate, log_likelihood = np.empty((2, n_draws))
    n_changes = np.empty(n_draws, dtype=np.int64)
    tally = np.zeros((*state.labels.shape, problem.n_clusters), dtype=np.int32)
    names = np.arange(problem.n_clusters, dtype=np.int32)
    all_names = np.empty((n_draws, problem.n_clusters), dtype=np.int32)
    recorder, rename = PathRecorder(), partial(match, n_free=problem.n_free)
    edge_proba, edge_rate = state.edge_proba, state.edge_rate
    for draw in range(n_draws):
        for sweep in range(thin):
            log_likelihood[draw] = chain.sweep()
            monitor.update((n_warmup + draw * thin + sweep) / n_sweeps)
        state.align(tally, names, rename)
        proba[draw], rate[draw], all_names[draw] = edge_proba, edge_rate, names
        switch_rate[draw], n_changes[draw] = state.switch_rate, state.total_changes
        if recorder.wants(draw):
            recorder.add(Paths(*state.get_paths(names)))
    for trace in (proba, rate):
        np.put_along_axis(trace, all_names, trace[:, :-1].copy(), axis=1)

    traces = {
        "edge_proba": proba,
        "edge_rate": rate,
        "switch_rate": switch_rate,
        "n_changes": n_changes,
        "log_likelihood": log_likelihood,
    }
    counts = np.vstack([chain.paths.counts, chain.edges.counts]).tolist()
    moves = {
        name: (accepted, proposed)
        for name, (proposed, accepted) in zip(
            _paths.MOVES + _parameters.MOVES, counts, strict=True
        )
    }
    return Run(traces, tally, recorder.kept, moves)


def run_chains(
    problem: Problem,
    starts: list[Start],
    lengths: tuple[int, int, int],
    index: int,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Run:
    """Run one of several chains, as ``run_parallel`` asks."""
    return run_chain(problem, starts[index], *lengths, rng, monitor)


def align_runs(runs: list[Run], n_free: int) -> list[Run]:
    """Rename each run's clusters to agree with the runs before it."""
    aligned, total = runs[:1], runs[0].tally.astype(float)
    for run in runs[1:]:
        overlap = np.tensordot(run.tally, total, axes=([0, 1], [0, 1]))
        aligned.append(run.renamed(match(overlap, n_free)))
        total += aligned[-1].tally
    return aligned


def match(overlap: np.ndarray, n_free: int) -> np.ndarray:
    """Return the column to pair with each row. The absent cluster keeps its name."""
    return best_match(overlap, np.arange(len(overlap)) < n_free).astype(np.int32)
