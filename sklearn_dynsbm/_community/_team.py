"""Threads that share the passes of one search, with the same result for any number."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from .._utils._parallel import Monitor

# A task reads about this many contacts, which takes a few milliseconds.
TASK = 250_000


def node_ranges(indptr: np.ndarray) -> list[tuple[int, int]]:
    """Cut the rows of a CSR matrix into tasks."""
    n_rows = len(indptr) - 1
    # A sort key packs a row of the task, a column and a place in the row in 63 bits.
    bits = 63 - n_rows.bit_length() - int(np.diff(indptr).max()).bit_length()
    marks = np.searchsorted(indptr, np.arange(TASK, indptr[-1], TASK))
    bounds = {*marks.tolist(), *range(0, n_rows, 2 ** min(bits, 16)), n_rows}
    return list(pairwise(sorted(bounds)))


class Team:
    """Runs tasks whose results do not depend on each other, and heeds Ctrl-C."""

    def __init__(
        self, monitor: Monitor | None = None, pool: ThreadPoolExecutor | None = None
    ) -> None:
        monitor = monitor or Monitor()
        self.check, self.show, self._pool = monitor.update, monitor.show, pool

    def map(self, task: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Return ``task(item)`` for each item, in order."""

        def run(item: Any) -> Any:
            self.check()
            return task(item)

        items = list(items)
        if self._pool is None or len(items) == 1:
            return list(map(run, items))
        return list(self._pool.map(run, items))

    def each(
        self, kernel: Callable[..., Any], ranges: list[tuple[int, int]], *args: Any
    ) -> list[Any]:
        """Return ``kernel(*args, start, stop)`` for each range of nodes."""
        return self.map(lambda span: kernel(*args, *span), ranges)


@contextmanager
def thread_pool(n_threads: int) -> Iterator[ThreadPoolExecutor | None]:
    """Yield a pool, or None for one thread; its queue is dropped on the way out."""
    pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
    try:
        yield pool
    finally:
        if pool is not None:
            pool.shutdown(cancel_futures=True)
