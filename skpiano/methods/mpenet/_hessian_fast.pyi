import numpy as np

def solve_hessians(
    gram: np.ndarray,
    codes: np.ndarray,
    wanted: np.ndarray,
    block_size: int,
    sparsity: float,
    gamma: float,
    ridge: float,
    n_threads: int,
) -> np.ndarray: ...
