from collections.abc import Callable

import numpy as np

from ._transitions import Transitions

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
    def get_paths(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
    def set_paths(
        self,
        initial: np.ndarray,
        node: np.ndarray,
        when: np.ndarray,
        target: np.ndarray,
    ) -> None: ...
    def overlap(self, tally: np.ndarray) -> np.ndarray: ...
    def add_to(self, tally: np.ndarray, renamed: np.ndarray) -> None: ...
