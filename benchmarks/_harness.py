"""What every benchmark needs: timing, peak memory, data and a table."""

import multiprocessing
import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from sklearn_dynsbm._utils._parallel import single_threaded


def data_path(*parts: str) -> Path:
    """Return a path in the folder of real networks."""
    folder = os.environ.get("SKLEARN_DYNSBM_DATA")
    if not folder:
        sys.exit("Set SKLEARN_DYNSBM_DATA to the folder of real networks.")
    return Path(folder, *parts)


def timed(function: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[Any, float]:
    """Return a call's result and its CPU seconds."""
    start = time.process_time()
    result = function(*args, **kwargs)
    return result, time.process_time() - start


def allocated_megabytes(function: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """Return a call's result and the peak of the memory that it allocates."""
    tracemalloc.start()
    try:
        return function(*args), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def isolated(function: Callable[..., Any], *args: Any) -> tuple[Any, float, float]:
    """Call in a new process; return the result, CPU seconds and peak memory in MB.

    The memory is the whole process's: Python, the libraries and the arguments too.
    """
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, mp_context=context) as pool:
        return pool.submit(_measure, function, args).result()


def _measure(function: Callable[..., Any], args: tuple) -> tuple[Any, float, float]:
    # Finding the thread pools is paid once in a process, like an import.
    with single_threaded():
        result, seconds = timed(function, *args)
    return result, seconds, peak_megabytes()


def peak_megabytes() -> float:
    """Return this process's peak resident memory (Linux)."""
    # ru_maxrss would include the peak of the parent process.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def report(title: str, rows: list[dict[str, Any]] | pd.DataFrame) -> None:
    """Print rows as a table."""
    table = pd.DataFrame(rows).to_string(index=False, float_format="{:.6g}".format)
    print(f"\n{title}\n{table}", flush=True)


def main(*studies: Callable[[], None]) -> None:
    """Run the studies named on the command line, or all, on one thread."""
    by_name = {study.__name__: study for study in studies}
    chosen = sys.argv[1:] or list(by_name)
    if not set(chosen) <= set(by_name):
        sys.exit(f"Choose among: {', '.join(by_name)}")
    with threadpool_limits(1):
        for name in chosen:
            by_name[name]()
