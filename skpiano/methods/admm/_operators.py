"""The data term of the objective, and the exact least-squares step of ADMM.

As in the paper, P stands for the patterns and A for the gains. The paper's ADMM has the same
penalty for all entries. Here the penalty on the spectra is weighted by W, the curvature of the
divergence, and that on the gains by D, a multiple of the diagonal of P'WP. The optimum stays the
same, and is reached in far fewer iterations.
"""

import numpy as np

from ._diagonals import Diagonals, n_threads
from ._operators_fast import FrameTemplates, fidelity_step

# D as a multiple of the diagonal of P'WP, for a working set and for the dense problem.
_DAMPING, _DENSE_DAMPING = 0.1, 1.0


def bind(patterns: np.ndarray, diagonals: Diagonals) -> tuple[FrameTemplates, np.ndarray]:
    """Set up the kernel that multiplies by the templates of a working set.

    Returns the kernel, and the row of the templates that each entry uses.
    """
    rows = diagonals.rows(patterns.shape[1])
    templates = patterns.reshape(-1, patterns.shape[2])
    return FrameTemplates(templates, rows, diagonals.frames, diagonals.n_frames, n_threads()), rows


class Problem:
    """The data term ``KL(spectra, floor + P A)``, where A has entries on the given diagonals."""

    bin_weights: np.ndarray  # W
    entry_weights: np.ndarray  # D

    def __init__(self, spectra: np.ndarray, floor: np.ndarray, diagonals: Diagonals) -> None:
        self.spectra, self.floor, self.diagonals = spectra, floor, diagonals

    def explain(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Compute ``spectra / (floor + P A)``, and the gradient of the divergence in the gains."""
        raise NotImplementedError

    def solve(self, wanted: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the A that minimises ``|P A - wanted|_W^2 + |A - near|_D^2``, and ``P A``."""
        raise NotImplementedError

    def fidelity_step(
        self, model: np.ndarray, split: np.ndarray, dual: np.ndarray, rho: float, relaxation: float
    ) -> None:
        arrays = self.spectra, self.floor, self.bin_weights, model, split, dual
        fidelity_step(*arrays, rho, relaxation, n_threads())


class ScreenedProblem(Problem):
    """The problem on a working set.

    A frame has only a few dozen entries, so each frame gets a small inverse matrix of its own.
    """

    def __init__(
        self,
        spectra: np.ndarray,
        floor: np.ndarray,
        patterns: np.ndarray,
        diagonals: Diagonals,
        gains: np.ndarray,
    ) -> None:
        super().__init__(spectra, floor, diagonals)
        self.kernel, rows = bind(patterns, diagonals)
        self.sizes = patterns.sum(axis=2).ravel()[rows]
        ratio, _ = self.kernel.explain(spectra, floor, gains)
        self.bin_weights = ratio / spectra
        self.entry_weights = self.kernel.factorise(self.bin_weights, _DAMPING)

    def explain(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ratio, pull = self.kernel.explain(self.spectra, self.floor, gains)
        return ratio, self.sizes - pull

    def solve(self, wanted: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.kernel.solve(wanted, near)


class DenseProblem(Problem):
    """The paper's problem, which has a gain for every template in every frame.

    All frames share one inverse matrix. By Woodbury's identity, it is only n_bins wide.
    """

    def __init__(self, spectra: np.ndarray, floor: np.ndarray, patterns: np.ndarray) -> None:
        n_keys, length, n_bins = patterns.shape
        super().__init__(spectra, floor, Diagonals.dense(n_keys, length, len(spectra)))
        self.templates = patterns.reshape(-1, n_bins)
        rows = self.diagonals.rows(length)
        self.places = self.diagonals.frames * len(self.templates) + rows
        self.entries = np.argsort(self.places).reshape(len(spectra), -1)
        weights = 1 / spectra.mean(axis=0)
        damping = _DENSE_DAMPING * (self.templates**2 @ weights) + 1e-12
        self.bin_weights, self.entry_weights = np.tile(weights, (len(spectra), 1)), damping[rows]
        self.back = self.templates.T / damping
        inner = self.back.astype(float) @ self.templates + np.diag(1 / weights)
        self.inverse = np.linalg.inv(inner).astype(spectra.dtype)

    def explain(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ratio = self.spectra / (self.floor + gains.take(self.entries) @ self.templates)
        return ratio, ((1 - ratio) @ self.templates.T).take(self.places)

    def solve(self, wanted: np.ndarray, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pull = (wanted - near.take(self.entries) @ self.templates) @ self.inverse
        return near + (pull @ self.back).take(self.places), wanted - pull / self.bin_weights
