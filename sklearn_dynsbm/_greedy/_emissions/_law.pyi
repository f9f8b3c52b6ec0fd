import numpy as np

MOST_CATEGORIES: int

class Law:
    n_stats: int
    def evaluate(
        self, block: np.ndarray, added: np.ndarray
    ) -> tuple[float, np.ndarray, float]: ...

class PoissonLaw(Law):
    def __init__(self, a: float, b: float, length: int, whole: bool, /) -> None: ...

class BernoulliLaw(Law):
    def __init__(self, a: float, b: float, length: int, /) -> None: ...

class GaussianLaw(Law):
    def __init__(
        self, a: float, b: float, weight: float, shape: float, length: int, /
    ) -> None: ...

class CategoricalLaw(Law):
    def __init__(
        self,
        a: float,
        b: float,
        n_categories: int,
        concentration: float,
        length: int,
        /,
    ) -> None: ...
