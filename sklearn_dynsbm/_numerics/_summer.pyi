import numpy as np

class Summer:
    def __init__(
        self,
        indptr: np.ndarray,
        indices: np.ndarray,
        values: np.ndarray,
        table: np.ndarray,
    ) -> None: ...
    def add_nodes(
        self, start: int, stop: int, n_entries: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
