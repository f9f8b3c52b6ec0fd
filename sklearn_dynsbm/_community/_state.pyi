import numpy as np

from ._contacts import Contacts
from ._partition import Prior

class State:
    n_moves: int
    n_seats: int
    n_clusters: int
    def __init__(
        self,
        contacts: Contacts,
        weight: np.ndarray,
        activity: np.ndarray,
        labels: np.ndarray,
        blocks: np.ndarray,
        seats: np.ndarray,
        dirty: np.ndarray,
        prior: Prior,
    ) -> None: ...
    def set_odds(self, odds: np.ndarray) -> None: ...

def sum_blocks(
    labels: np.ndarray,
    activity: np.ndarray,
    inner: np.ndarray,
    sign: np.ndarray | None,
    n_clusters: int,
) -> tuple[np.ndarray, np.ndarray]: ...
