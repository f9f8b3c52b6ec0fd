from collections.abc import Sequence

import numpy as np

from .._emissions import Entries
from ._state import Blocks, Mover

class NodeMover(Mover):
    def __init__(
        self,
        blocks: Blocks,
        stacks: Sequence[Entries],
        rng: np.random.Generator,
        screened: bool = True,
    ) -> None: ...
    def rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
