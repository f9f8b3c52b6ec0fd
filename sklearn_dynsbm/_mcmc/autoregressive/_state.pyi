from collections.abc import Callable

import numpy as np

from ._transitions import Rows, Transitions

class State:
    n_nodes: int
    n_snapshots: int
    n_clusters: int
    n_gaps: int
    switch_rate: float
    def __init__(
        self, data: Transitions, n_clusters: int, tick: Callable[[], None]
    ) -> None: ...
    @property
    def edge_proba(self) -> np.ndarray: ...
    @property
    def edge_rate(self) -> np.ndarray: ...
    @property
    def labels(self) -> np.ndarray: ...
    @property
    def total_changes(self) -> int: ...
    def get_paths(
        self, names: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
    def set_paths(
        self,
        initial: np.ndarray,
        node: np.ndarray,
        when: np.ndarray,
        target: np.ndarray,
    ) -> None: ...
    def align(
        self,
        tally: np.ndarray,
        names: np.ndarray,
        match: Callable[[np.ndarray], np.ndarray],
    ) -> None: ...
    def add_to(self, tally: np.ndarray, names: np.ndarray) -> None: ...

def count_within(rows: Rows, labels: np.ndarray, n_clusters: int) -> np.ndarray: ...
