import numpy as np
from numpy.typing import NDArray

class MeanField:
    entropy: float
    def __init__(
        self,
        statistics: NDArray[np.float64],
        starts: NDArray[np.int64],
        partners: NDArray[np.int32],
        counts: NDArray[np.int32],
        n_draws: float,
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
    def minorize_maximize(self) -> None: ...
    def extrapolate(
        self, first: NDArray[np.float64], second: NDArray[np.float64], longest: float
    ) -> float: ...
