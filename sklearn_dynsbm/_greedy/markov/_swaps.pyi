import numpy as np

from ._counts import Counts

class SwapFinder:
    def __init__(
        self, state: Counts, pairs: np.ndarray, steady: bool = False
    ) -> None: ...
    def gains(self) -> np.ndarray: ...
    def swapped(self, pair: int) -> np.ndarray: ...
