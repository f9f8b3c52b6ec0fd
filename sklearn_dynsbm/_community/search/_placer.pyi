import numpy as np

class Placer:
    def current_blocks(self) -> np.ndarray: ...
