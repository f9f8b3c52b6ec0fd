"""Restarts and chains: seeds, workers, the progress bar and Ctrl-C."""

import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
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
            n_jobs = _configured(n_jobs)
            # Dask would take even n_jobs=1 to mean the whole cluster.
            backend = "sequential" if n_jobs == 1 else None
            parallel = Parallel(n_jobs=n_jobs, backend=backend, prefer="threads")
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


def local_threads(n_jobs: int | None) -> int:
    """Return how many threads one run may start on this machine.

    A backend's own count, such as that of a cluster, can only lower the number.
    """
    asked, cores = _configured(n_jobs) or 1, cpu_count()
    wanted = asked if asked > 0 else cores + 1 + asked
    return max(min(wanted, cores, effective_n_jobs(asked)), 1)


def _configured(n_jobs: int | None) -> int | None:
    """Return ``n_jobs``, or else that of ``joblib.parallel_config``.

    ``Parallel`` itself drops the latter when it is told to prefer threads.
    """
    return get_active_backend()[1] if n_jobs is None else n_jobs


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


class _BlasLimit:
    """Limits BLAS to one thread, and restores what it had before any fit began.

    The limit is the whole process's, so a fit that starts during another must not save
    what it finds. Each thread restores, and not just the last to leave, because
    threadpoolctl may let only one of them change the limit.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            limit = _limit("blas")
            if not self._inside:
                self._first = limit
            self._inside.append(threading.get_ident())

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside.remove(thread := threading.get_ident())
            if thread not in self._inside:
                self._first.restore_original_limits()


_BLAS_LIMIT = _BlasLimit()


@contextmanager
def single_threaded() -> Iterator[None]:
    """Let BLAS and OpenMP use one thread. OpenMP's limit is each thread's own."""
    with _BLAS_LIMIT, _limit("openmp"):
        yield


def _limit(api: str) -> Any:
    return _controller().select(user_api=api).limit(limits=1)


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
    # A thread of the caller's process leaves BLAS to the caller, which it may outlive.
    shares_process = monitor._stop is not None
    with _limit("openmp") if shares_process else single_threaded():
        result = run.value(index, np.random.default_rng(seed), monitor)
    monitor.update(1.0)
    return _Parcel(result)
