import numpy as np

from ._contacts import Contacts

def sum_fresh(totals: np.ndarray, shares: np.ndarray, shape: float) -> float: ...
def sort_rows(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    offsets: np.ndarray,
    partner: np.ndarray,
    frame: np.ndarray,
    count: np.ndarray,
    start: int,
    stop: int,
) -> None: ...

class Pairs:
    def __init__(self, contacts: Contacts) -> None: ...
    def timing(self, start: int, stop: int) -> float: ...
    def size(self, nodes: np.ndarray) -> int: ...

class Thinner(Pairs):
    def runs(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
    def thin(self, steadiness: float, start: int, stop: int) -> np.ndarray: ...

class Weigher(Pairs):
    def __init__(
        self,
        contacts: Contacts,
        labels: np.ndarray,
        level: np.ndarray,
        lift: np.ndarray,
    ) -> None: ...
    def pairs(self, nodes: np.ndarray) -> np.ndarray: ...
    def weigh(
        self,
        scale: float,
        weight: np.ndarray,
        degree: np.ndarray,
        start: int,
        stop: int,
    ) -> float: ...

def sum_inner(
    contacts: Contacts,
    weight: np.ndarray,
    labels: np.ndarray,
    inner: np.ndarray,
    start: int,
    stop: int,
) -> None: ...
def sum_between(
    contacts: Contacts,
    weight: np.ndarray,
    labels: np.ndarray,
    rank: np.ndarray,
    start: int,
    stop: int,
) -> np.ndarray: ...
