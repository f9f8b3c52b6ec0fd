import numpy as np

class Adjacency:
    def __init__(
        self,
        indptr: np.ndarray,
        indices: np.ndarray,
        kinds: np.ndarray,
        amounts: np.ndarray,
    ) -> None: ...

class EntryWriter:
    size: int
    def __init__(
        self,
        cell_at: np.ndarray,
        n_nodes: int,
        n_stats: int,
        shift: int,
        entries: np.ndarray,
        values: np.ndarray,
    ) -> None: ...
    def write(
        self,
        outgoing: Adjacency,
        incoming: Adjacency | None,
        nodes: np.ndarray,
        slots: np.ndarray,
        ends: np.ndarray,
    ) -> None: ...

def count_kinds(
    offsets: np.ndarray, entries: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None: ...
