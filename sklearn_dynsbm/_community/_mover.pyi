import numpy as np

from ._state import State

class Mover:
    def __init__(
        self,
        state: State,
        stays: np.ndarray,
        bounds: np.ndarray,
        owner: np.ndarray | None,
        fewest: int,
        most: int,
        vacant: int = 0,
        force: bool = False,
    ) -> None: ...
    def propose(self, pieces: np.ndarray) -> np.ndarray: ...
    def improve(self, pieces: np.ndarray) -> tuple[int, float]: ...
    def evidence(
        self, nodes: np.ndarray, share: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
