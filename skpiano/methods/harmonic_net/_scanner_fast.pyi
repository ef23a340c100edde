import numpy as np

PADDED_KEYS: int

def limit_vectors(bits: int) -> None: ...
def has_widest_vectors() -> bool: ...
def stem(
    out: np.ndarray,
    levels: np.ndarray,
    places: np.ndarray,
    expand: np.ndarray,
    keys: np.ndarray,
    reduce: np.ndarray,
) -> None: ...
def block(
    out: np.ndarray,
    totals: np.ndarray,
    x: np.ndarray,
    past: np.ndarray,
    other: np.ndarray,
    thirds: tuple[int, ...],
    across_keys: np.ndarray,
    common: np.ndarray,
    expand: np.ndarray,
    reduce: np.ndarray,
) -> None: ...
def feed_forward(x: np.ndarray, layers: list[tuple[np.ndarray, ...]]) -> None: ...
