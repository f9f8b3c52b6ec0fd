"""The longest that Ctrl-C can wait, at any moment of a fit with two workers."""

import signal
import threading
import time
from typing import Any
from unittest import mock

import sklearn_dynsbm as ours
from sklearn_dynsbm._utils import _parallel

from .._harness import report
from .._networks import planted

# A fit that lasts this many seconds is interrupted in earnest.
_PATIENCE = 60


class Watch:
    """Notes each thread's longest time between two chances to stop.

    Python runs a signal handler exactly when it would raise KeyboardInterrupt, and a
    worker stops when it next updates its monitor.
    """

    def __init__(self) -> None:
        self.longest = 0.0
        self._last: dict[int, float] = {}

    def note(self) -> None:
        thread, now = threading.get_ident(), time.perf_counter()
        self.longest = max(self.longest, now - self._last.get(thread, now))
        self._last[thread] = now

    def fit(self, model: Any, net: ours.DynamicNetwork) -> bool:
        """Fit under watch, until all threads end; tell whether the fit finished."""
        update, start = _parallel.Monitor.update, time.perf_counter()

        def noting_update(monitor: _parallel.Monitor, fraction: float = 0.0) -> None:
            self.note()
            update(monitor, fraction)

        def on_alarm(*_: Any) -> None:
            self.note()
            if time.perf_counter() > start + _PATIENCE:
                signal.setitimer(signal.ITIMER_REAL, 0)
                raise KeyboardInterrupt

        def run_one(*args: Any, run: Any = _parallel._run_one) -> Any:
            # A thread that waits for its next run has nothing to stop.
            self._last.pop(threading.get_ident(), None)
            return run(*args)

        before = set(threading.enumerate())
        signal.signal(signal.SIGALRM, on_alarm)
        with (
            mock.patch.object(_parallel.Monitor, "update", noting_update),
            mock.patch.object(_parallel, "_run_one", run_one),
        ):
            signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
            try:
                model.fit(net)
            except KeyboardInterrupt:
                for thread in set(threading.enumerate()) - before:
                    thread.join()
                self.note()
                return False
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
        return True


def interrupt() -> None:
    """Watch every model on ten million edges; the latent sampler, on 3,000 nodes."""
    huge, small = planted(100_000)[0], planted(3000, 5)[0]
    short = {"n_chains": 2, "n_warmup": 4, "n_draws": 8}
    cases = [
        (ours.CommunitySBM(n_init=2), huge),
        (ours.TransitionSBM(n_init=2), huge),
        (ours.MarkovSBM(n_clusters=10, n_init=2), huge),
        (ours.TemporalSBM(n_clusters=10, n_init=2), huge),
        (ours.TemporalERGMMixture(terms="formation_persistence", n_clusters=3), huge),
        (ours.AutoregressiveSBM(n_clusters=10, **short), huge),
        (ours.AutoregressiveSBM(n_clusters=10, **short), small),
        (ours.DirichletProcessSBM(**short), huge),
        (ours.DirichletProcessSBM(dynamics="popularity", **short), huge),
        (ours.DirichletProcessSBM(sampler="latent", **short), small),
    ]
    rows = []
    for model, net in cases:
        name, watch = " ".join(repr(model).split()), Watch()
        finished = watch.fit(model.set_params(n_jobs=2, random_state=0), net)
        row = {"model": name, "edges": net.n_edges, "watched to its end": finished}
        rows.append(row | {"seconds": watch.longest})
    report("Longest wait for Ctrl-C (target: 1)", rows)
