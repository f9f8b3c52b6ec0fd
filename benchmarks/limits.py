"""How close the models come to the machine's limits, and how their cost grows."""

import os
import signal
import threading
import time
from functools import partial
from typing import Any

import numpy as np

import sklearn_dynsbm as ours
from sklearn_dynsbm._greedy.markov._partition import MARGIN
from sklearn_dynsbm._greedy.markov._sweeps import Sweeper

from . import autoregressive, dirichlet, ergm, temporal
from ._harness import isolated, main, report, timed
from ._networks import planted
from .peers.runner import fit_ours


def markov_sweep_seconds(
    cls: Any, exact: bool, net: ours.DynamicNetwork, n_clusters: int
) -> float:
    """Return the CPU time of an annealing sweep, or of a final exact one."""
    model = cls(n_clusters=n_clusters, random_state=0).fit(net)
    cells, rng = model._make_cells(net, model.labels_ >= 0), np.random.default_rng(0)
    state = Sweeper(cells, model._emissions, 0.5, n_clusters, lambda: None, 1, rng)
    state.assign(cells.gather(model.labels_))
    sweep = partial(state.sweep, MARGIN) if exact else partial(state.anneal, 1.0)
    return float(np.median([timed(sweep)[1] for _ in range(7)]))


def sweeps() -> None:
    """One sweep of each model, against reading every edge once."""
    net = planted(10_000)[0]
    stacked, dense = net._stacked(), np.ones((10_000, 10))
    timers = {
        f"{cls.__name__}, {kind}": partial(markov_sweep_seconds, cls, kind == "exact")
        for cls in (ours.TransitionSBM, ours.MarkovSBM)
        for kind in ("annealing", "exact")
    } | {
        "TemporalSBM": temporal.sweep_seconds,
        "TemporalERGMMixture": ergm.sweep_seconds,
        "AutoregressiveSBM": autoregressive.sweep_seconds,
        "DirichletProcessSBM": dirichlet.sweep_seconds,
    }
    rows = []
    for name, timer in timers.items():
        seconds = timer(net, 10)
        unit = np.median([timed(stacked.__matmul__, dense)[1] for _ in range(9)])
        rows.append(
            {
                "model": name,
                "ms": 1e3 * seconds,
                "unit, ms": 1e3 * unit,
                "units": seconds / unit,
            }
        )
    report(f"One sweep at K = 10 on {net}", rows)


def growth() -> None:
    """Ten times the edges at the same degree, by nodes and by snapshots."""
    idle = isolated(ours.TransitionSBM)[2]
    rows = []
    for cls, deletion in [(ours.TransitionSBM, 0.5), (ours.MarkovSBM, 1.0)]:
        base, *larger = (
            fit_ours(cls(random_state=0), planted(*size, deletion=deletion)[0])
            for size in [(5000, 20), (50_000, 20), (5000, 200)]
        )
        for axis, fit in zip(("nodes", "snapshots"), larger, strict=True):
            rows.append(
                {
                    "model": cls.__name__,
                    "ten times the": axis,
                    "time": fit.seconds / base.seconds,
                    "memory": fit.megabytes / base.megabytes,
                    "memory above idle": (fit.megabytes - idle)
                    / (base.megabytes - idle),
                }
            )
    report("Growth from 5,000 nodes and 20 snapshots (targets: 13 and 11)", rows)


def workers() -> None:
    """Wall time with one worker over that with two threads; needs two idle cores."""
    large, small = planted(10_000)[0], planted(300, n_clusters=4)[0]
    cases = [
        (ours.TransitionSBM(n_init=4), large),
        (ours.MarkovSBM(n_clusters=10, n_init=4), large),
        (ours.TemporalSBM(n_clusters=10, n_init=4), large),
        (ours.TemporalERGMMixture(n_clusters=3, n_init=8), large),
        (ours.AutoregressiveSBM(n_clusters=4), small),
        (ours.DirichletProcessSBM(), small[:5]),
    ]
    rows = []
    for model, net in cases:
        seconds, results = [], []
        for n_jobs in (1, 2):
            start = time.perf_counter()
            model.set_params(n_jobs=n_jobs, random_state=0).fit(net)
            seconds.append(time.perf_counter() - start)
            results.append((model.labels_.tobytes(), model.score(net[-2:])))
        rows.append(
            {
                "model": type(model).__name__,
                "one worker": seconds[0],
                "speed-up": seconds[0] / seconds[1],
                "identical": results[0] == results[1],
            }
        )
    report("Two workers (target: 1.7)", rows)


def interrupt() -> None:
    """The longest wait from Ctrl-C until the fit and its threads have stopped."""
    rows = []
    for n_nodes, delays in [
        (10_000, (0.1, 0.4, 0.8, 1.5, 2.5)),
        (100_000, (0.3, 1, 2, 3, 5, 8, 12, 17)),
    ]:
        net = planted(n_nodes)[0]
        for n_jobs in (1, 2):
            model = ours.TransitionSBM(n_init=50, n_jobs=n_jobs, random_state=0)
            wait = max(_wait_after_ctrl_c(model, net, delay) for delay in delays)
            rows.append({"edges": net.n_edges, "n_jobs": n_jobs, "seconds": wait})
    report("Longest wait after Ctrl-C (target: 1)", rows)


def _wait_after_ctrl_c(model: Any, net: ours.DynamicNetwork, delay: float) -> float:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    before = set(threading.enumerate())
    threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
    pressed = time.perf_counter() + delay
    try:
        model.fit(net)
    except KeyboardInterrupt:
        for thread in set(threading.enumerate()) - before:
            thread.join()
    return time.perf_counter() - pressed


if __name__ == "__main__":
    main(sweeps, growth, workers, interrupt)
