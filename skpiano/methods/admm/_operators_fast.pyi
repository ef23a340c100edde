import numpy as np

class FrameTemplates:
    def __init__(
        self,
        templates: np.ndarray,
        rows: np.ndarray,
        frames: np.ndarray,
        n_frames: int,
        n_threads: int,
    ) -> None: ...
    def explain(
        self, spectra: np.ndarray, floor: np.ndarray, gains: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]: ...
    def factorise(self, bin_weights: np.ndarray, damping: float) -> np.ndarray: ...
    def solve(self, wanted: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

def fidelity_step(
    spectra: np.ndarray,
    floor: np.ndarray,
    weights: np.ndarray,
    model: np.ndarray,
    split: np.ndarray,
    dual: np.ndarray,
    rho: float,
    relaxation: float,
    n_threads: int,
) -> None: ...
