"""Restarts and chains: seeds, workers, the progress bar and Ctrl-C."""

import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

Result = TypeVar("Result")


class _Cancelled(Exception):
    """Ends a worker thread whose result is no longer wanted."""


class Monitor:
    """A run's line to the caller: it reports progress, and learns when to stop."""

    def __init__(self, bar: Any = None, stop: threading.Event | None = None) -> None:
        self._bar = bar
        self._stop = stop
        self._fraction = 0.0

    def update(self, fraction: float = 0.0) -> None:
        """Report the share of the run that is done; raise if the caller gave up."""
        if self._stop is not None and self._stop.is_set():
            raise _Cancelled
        fraction = min(fraction, 1.0)
        if self._bar is not None and fraction > self._fraction:
            with self._bar.get_lock():
                room = self._bar.total - self._bar.n
                self._bar.update(min(fraction - self._fraction, room))
            self._fraction = fraction

    def show(self, **figures: float) -> None:
        """Put figures, such as the criterion and K, at the end of the bar."""
        if self._bar is not None:
            shown = {name: f"{value:,.0f}" for name, value in figures.items()}
            self._bar.set_postfix(shown, refresh=False)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        # Another process has no bar to move, and joblib itself stops it.
        return Monitor, ()


class _Parcel:
    """A value whose arrays reach another process aligned, as the kernels need them.

    Dask would rebuild them in place in its messages, at any address.
    """

    def __init__(self, value: Any) -> None:
        self.value = value

    def __getstate__(self) -> bytes:
        return pickle.dumps(self.value, protocol=4)

    def __setstate__(self, state: bytes) -> None:
        self.value = pickle.loads(state)


def run_parallel(
    run: Callable[[int, np.random.Generator, Monitor], Result],
    n_runs: int,
    *,
    rng: np.random.Generator,
    n_jobs: int | None = None,
    verbose: int = 0,
    description: str = "",
) -> list[Result]:
    """Return ``run(index, rng, monitor)`` for each index, in order.

    Seeds are spawned before dispatch, and each run has one BLAS and OpenMP thread,
    so the results do not depend on ``n_jobs`` or on joblib's backend.
    """
    seeds = np.random.SeedSequence(rng.integers(2**63, size=2).tolist()).spawn(n_runs)
    stop = threading.Event()
    bar = _open_bar(n_runs, description) if verbose else None
    monitors = [Monitor(bar, stop) for _ in seeds]
    results = []
    try:
        with single_threaded():
            parallel = Parallel(n_jobs=n_jobs, prefer="threads")
            results = parallel(
                delayed(_run_one)(_Parcel(run), index, seed, monitor)
                for index, (seed, monitor) in enumerate(
                    zip(seeds, monitors, strict=True)
                )
            )
        for monitor in monitors:
            monitor.update(1.0)
    finally:
        stop.set()
        if bar is not None:
            bar.close()
    return [result.value for result in results]


@contextmanager
def progress(verbose: int, description: str = "") -> Iterator[Monitor]:
    """Yield the monitor of one bar, for a fit that has several stages."""
    with _open_bar(1, description) if verbose else nullcontext() as bar:
        monitor = Monitor(bar)
        yield monitor
        monitor.update(1.0)


def _open_bar(total: int, description: str) -> tqdm:
    layout = "{l_bar}{bar}| {elapsed}<{remaining}{postfix}"
    return tqdm(total=total, desc=description, bar_format=layout)


def single_threaded() -> Any:
    """Return a context in which BLAS and OpenMP use one thread."""
    return _controller().limit(limits=1)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def _run_one(
    run: _Parcel,
    index: int,
    seed: np.random.SeedSequence,
    monitor: Monitor,
) -> _Parcel:
    monitor.update()
    # BLAS's limit is the process's: a thread that outlives an interrupted caller
    # must not restore it. OpenMP's is per thread.
    shares_process = monitor._stop is not None
    with (
        _controller()
        .select(user_api=["openmp"] if shares_process else ["openmp", "blas"])
        .limit(limits=1)
    ):
        result = run.value(index, np.random.default_rng(seed), monitor)
    monitor.update(1.0)
    return _Parcel(result)
