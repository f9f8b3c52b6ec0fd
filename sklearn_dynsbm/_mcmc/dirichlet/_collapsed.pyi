from collections.abc import Callable

import numpy as np

from ._data import Dyads, Priors, State
from ._gibbs import GibbsChain

class CollapsedChain(GibbsChain):
    def __init__(
        self,
        data: Dyads,
        priors: Priors,
        start: State,
        rng: np.random.Generator,
        progress: Callable[[float], None],
        n_proposals: tuple[int, int],
        single_site: bool = True,
    ) -> None: ...
