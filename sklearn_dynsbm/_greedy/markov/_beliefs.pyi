import numpy as np

from ._cells import Cells

class Beliefs:
    def __init__(
        self,
        cells: Cells,
        weights: np.ndarray,
        steps: np.ndarray,
        leave: np.ndarray,
        entry: np.ndarray,
        proba: np.ndarray,
    ) -> None: ...
    def filter(self, t: int) -> float: ...
    def restart(self, t: int, guess: np.ndarray, loose: bool) -> float: ...
    def smooth(self, first_run: int, last_run: int) -> float: ...
    def draw(
        self, runs: np.ndarray, uniform: np.ndarray, total: np.ndarray
    ) -> None: ...
