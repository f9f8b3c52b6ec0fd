"""Run a peer, or one of our models, in a process of its own on one thread."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sklearn_dynsbm import DynamicNetwork
from sklearn_dynsbm._network import stack_of

from .._harness import isolated

_HERE = Path(__file__).parent
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Fit(NamedTuple):
    """(T, N) labels, the CPU seconds of the fit, and the process's peak memory."""

    labels: np.ndarray
    seconds: float
    megabytes: float


@cache
def find_peer(package: str) -> list[str] | None:
    """Return the command that runs a peer; None, and say so, if it is not installed."""
    if package in ("GreedySBTM", "dynsbm"):
        options = [(["Rscript", "-e", f"library({package})"], "fit.R")]
    else:
        pythons = sys.executable, "/usr/bin/python3"
        options = [
            ([python, "-c", f"import {package}"], "fit.py") for python in pythons
        ]
    for probe, script in options:
        if shutil.which(probe[0]):
            found = subprocess.run(probe, capture_output=True, check=False)
            if found.returncode == 0:
                return [probe[0], str(_HERE / script)]
    print(f"{package} is not installed, and is left out.")
    return None


def fit_peer(package: str, net: DynamicNetwork, *settings: float | str) -> Fit | None:
    """Fit a peer to an undirected network."""
    if (command := find_peer(package)) is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(
            Path(folder, "edges.csv"),
            np.column_stack(stack_of(net).edges()),
            "%.17g",
            ",",
        )
        arguments = map(str, (folder, package, *net.shape[:2], *settings))
        subprocess.run(
            [*command, *arguments],
            check=True,
            env=os.environ | _ONE_THREAD,
            stdout=subprocess.DEVNULL,
        )
        labels = np.loadtxt(
            Path(folder, "labels.csv"), delimiter=",", dtype=int, ndmin=2
        )
        seconds, kilobytes = map(float, Path(folder, "cost.csv").read_text().split(","))
    return Fit(labels, seconds, kilobytes * 1024 / 1e6)


def fit_ours(model: Any, net: DynamicNetwork) -> Fit:
    """Fit one of our models."""
    return Fit(*isolated(model.fit_predict, net))
