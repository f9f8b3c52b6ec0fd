import numpy as np

from ._blocks import Move

class EffectMoves(Move):
    def run(self, n_draws: int) -> list[np.ndarray]: ...
