import numpy as np

from ._counts import Counts

def merge_gains(state: Counts, pairs: np.ndarray) -> np.ndarray: ...
