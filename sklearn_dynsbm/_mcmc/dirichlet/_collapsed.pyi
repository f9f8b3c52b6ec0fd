from collections.abc import Callable

import numpy as np

from ._data import Dyads, Priors, Schedule, State
from ._joint import JointChain

class CollapsedChain(JointChain):
    def __init__(
        self,
        data: Dyads,
        priors: Priors,
        start: State,
        rng: np.random.Generator,
        progress: Callable[[float, int], None],
        schedule: Schedule,
    ) -> None: ...
