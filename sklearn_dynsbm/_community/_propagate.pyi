import numpy as np

from ._contacts import Contacts

class StayGraph:
    degree: memoryview
    def __init__(
        self,
        contacts: Contacts,
        weight: np.ndarray,
        stay_of: np.ndarray,
        parent: np.ndarray,
    ) -> None: ...
    def fill(self, since: int, until: int, start: int, stop: int) -> None: ...
    def choose(
        self,
        stays: np.ndarray,
        pieces: np.ndarray,
        volume: np.ndarray,
        price: np.ndarray,
        votes: np.ndarray,
        chosen: np.ndarray | None = None,
    ) -> int: ...
    def commit(
        self,
        stays: np.ndarray,
        chosen: np.ndarray,
        pieces: np.ndarray,
        volume: np.ndarray,
    ) -> None: ...
