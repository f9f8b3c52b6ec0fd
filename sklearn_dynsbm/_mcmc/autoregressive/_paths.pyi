from collections.abc import Collection

import numpy as np

from ._state import State

MOVES: tuple[str, ...]

class PathSampler:
    def __init__(
        self,
        state: State,
        rng: np.random.Generator,
        log_initial: np.ndarray,
        enabled: Collection[str] = ...,
        n_sweeps: float = ...,
    ) -> None: ...
    @property
    def counts(self) -> np.ndarray: ...
    def sweep(self, adapt: bool = ...) -> None: ...
    def pilot_sweep(self) -> float: ...
