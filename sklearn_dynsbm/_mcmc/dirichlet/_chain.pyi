from collections.abc import Callable

import numpy as np

from ._data import Dyads, Priors, State

class Chain:
    def __init__(
        self,
        data: Dyads,
        priors: Priors,
        start: State,
        rng: np.random.Generator,
        progress: Callable[[float, int], None],
    ) -> None: ...
    def state(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]: ...
    def run(
        self, n_warmup: int, n_draws: int, thin: int
    ) -> tuple[dict[str, np.ndarray], np.ndarray]: ...
    def moves(self) -> dict[str, tuple[int, int]]: ...
