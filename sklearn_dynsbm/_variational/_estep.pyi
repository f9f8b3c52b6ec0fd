import numpy as np
from numpy.typing import NDArray

from ._pairs import Pairs, Runs

class MeanField:
    entropy: float
    def __init__(
        self,
        statistics: NDArray[np.float64],
        pairs: Pairs,
        exposure: Runs,
        bases: NDArray[np.int32],
        temperature: float,
        coef: NDArray[np.float64],
        log_norm: NDArray[np.float64],
        log_weights: NDArray[np.float64],
        pinned: NDArray[np.uint8],
        resp: NDArray[np.float64],
        mass: NDArray[np.float64],
        totals: NDArray[np.float64],
        trials: NDArray[np.float64],
    ) -> None: ...
    def measure(self) -> None: ...
    def sweep(self) -> None: ...
    def draw(
        self, uniforms: NDArray[np.float64], proba: NDArray[np.float64]
    ) -> None: ...
    def minorize_maximize(self) -> None: ...
    def extrapolate(
        self, first: NDArray[np.float64], second: NDArray[np.float64], longest: float
    ) -> float: ...
