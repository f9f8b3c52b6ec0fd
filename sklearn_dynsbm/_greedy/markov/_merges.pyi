import numpy as np

from ._counts import Counts

class MergeFinder:
    def __init__(self, state: Counts) -> None: ...
    def gains(self) -> np.ndarray: ...
