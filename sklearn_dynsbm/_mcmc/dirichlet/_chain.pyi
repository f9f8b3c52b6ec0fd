from collections.abc import Callable

import numpy as np

from ._data import Dyads, Priors, State

def vector_exp(gaps: np.ndarray) -> np.ndarray: ...

class ChainState:
    def __init__(
        self,
        *,
        data: Dyads,
        priors: Priors,
        start: State,
        rng: np.random.Generator,
        progress: Callable[[float, int], None],
    ) -> None: ...
    def export(self) -> State: ...

class Chain:
    state: ChainState
    def run(
        self, n_warmup: int, n_draws: int, thin: int
    ) -> tuple[dict[str, np.ndarray], np.ndarray]: ...
    def moves(self) -> dict[str, tuple[int, int]]: ...
