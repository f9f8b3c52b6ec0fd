from typing import Any

import numpy as np

from ._placer import Placer

class Router(Placer):
    def __init__(
        self, pieces: Any, labels: np.ndarray, tables: Any, **settings: Any
    ) -> None: ...
    def route(
        self, pieces: np.ndarray, wanted: np.ndarray, move: bool
    ) -> np.ndarray: ...
