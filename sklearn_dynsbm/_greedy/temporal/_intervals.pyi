import numpy as np

from .._emissions import Entries
from ._state import Blocks, Mover

class IntervalMover(Mover):
    def __init__(
        self,
        blocks: Blocks,
        stack: Entries,
        rng: np.random.Generator,
    ) -> None: ...
    def rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
