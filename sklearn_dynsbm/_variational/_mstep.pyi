import numpy as np
from numpy.typing import NDArray

COEF_LIMIT: float

class BlockLikelihood:
    def __init__(
        self,
        design: NDArray[np.float64],
        features: NDArray[np.float64],
        totals: NDArray[np.float64],
        trials: NDArray[np.float64],
        params: NDArray[np.float64],
        log_norm: NDArray[np.float64],
    ) -> None: ...
    def value(self) -> float: ...
    def derivatives(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def maximize(self) -> float: ...
