"""Threads that share the passes of one search, with the same result for any number."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from ..._utils._parallel import Monitor

# A task reads at least this many entries, which takes a few milliseconds.
TASK = 250_000
# Each task has sums of its own, by frame and cluster, so their number is bounded.
_MOST_TASKS = 64


def cut_tasks(work: np.ndarray) -> list[tuple[int, int]]:
    """Cut items into ranges, given the entries before each and after the last."""
    n_tasks = int(np.clip(work[-1] // TASK, 1, _MOST_TASKS))
    marks = work.searchsorted(np.arange(1, n_tasks) * work[-1] // n_tasks)
    return list(pairwise(sorted({0, *marks.tolist(), len(work) - 1})))


class Team:
    """Runs tasks whose results do not depend on each other, and heeds Ctrl-C."""

    def __init__(
        self, monitor: Monitor | None = None, pool: ThreadPoolExecutor | None = None
    ) -> None:
        monitor = monitor or Monitor()
        self.check, self.show, self._pool = monitor.update, monitor.show, pool

    def each(
        self, kernel: Callable[..., Any], ranges: Iterable[tuple[int, int]], *args: Any
    ) -> Iterator[Any]:
        """Yield ``kernel(*args, start, stop)`` for each range, in order."""

        def run(span: tuple[int, int]) -> Any:
            self.check()
            return kernel(*args, *span)

        ranges = list(ranges)
        if self._pool is None or len(ranges) == 1:
            return map(run, ranges)
        return self._pool.map(run, ranges)

    def total(
        self, kernel: Callable[..., Any], ranges: Iterable[tuple[int, int]], *args: Any
    ) -> list[Any]:
        """Add up, part by part, the tuples that ``each`` yields."""
        results = self.each(kernel, ranges, *args)
        totals = list(next(results))
        for result in results:
            for k, part in enumerate(result):
                totals[k] += part
        return totals


@contextmanager
def assemble(monitor: Monitor | None, n_threads: int) -> Iterator[Team]:
    """Yield a team of threads, whose queue is dropped on the way out."""
    pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
    try:
        yield Team(monitor, pool)
    finally:
        if pool is not None:
            pool.shutdown(cancel_futures=True)
