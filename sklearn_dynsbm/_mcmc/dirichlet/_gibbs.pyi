import numpy as np

from ._blocks import BlockChain

class GibbsChain(BlockChain):
    def run_effects(self, n_draws: int) -> list[np.ndarray]: ...
