import numpy as np
from numpy.typing import NDArray

class DyadTally:
    kept: memoryview
    starts: memoryview
    partners: memoryview
    counts: memoryview
    def __init__(
        self,
        indptr: NDArray[np.int64],
        indices: NDArray[np.int32],
        n_nodes: int,
        directed: bool,
        exposure: bool,
    ) -> None: ...
    def add_nodes(self, start: int, stop: int) -> None: ...
