import numpy as np

def add_product(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    transposed: bool,
    own: np.ndarray,
    other: np.ndarray,
) -> None: ...
