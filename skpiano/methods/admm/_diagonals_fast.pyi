import numpy as np

def max_threads() -> int: ...
def fused_lasso(
    values: np.ndarray,
    weights: np.ndarray,
    bounds: np.ndarray,
    l1: float,
    rise: float,
    fall: float,
    n_threads: int,
) -> np.ndarray: ...
def markov_mask(
    worth: np.ndarray,
    starts: np.ndarray,
    bounds: np.ndarray,
    key_bounds: np.ndarray,
    n_frames: int,
    min_length: int,
    overlap: int,
    n_threads: int,
) -> np.ndarray: ...
