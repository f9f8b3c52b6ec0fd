from typing import Any

import numpy as np

def sum_cells(
    graph: Any, labels: np.ndarray, *sizes: int
) -> tuple[np.ndarray, ...]: ...
