"""ADMM for ``KL(V, P A) + g(A)``, and the three choices of ``g`` that make the paper's stages."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._diagonals import Diagonals
from ._operators import Problem

_CHECK_EVERY = 5  # iterations between two checks of the residuals, at which rho may change too
_RELAXATION = 1.6  # the over-relaxation of the convex stage; 1 would be plain ADMM
# How the penalty rho of ADMM changes.
_BALANCE = 3  # the convex stage doubles or halves it if one residual is this many times the other
_STIFF = 10.0  # the non-convex stages start with this value, as they oscillate with a lower one
_TIGHTEN = 1.3  # they multiply it by this factor at each check, which makes them settle
_LEAST_RHO, _MOST_RHO = 1e-3, 1e3

NEIGHBOURING = 2  # diagonals of a key that start within this many frames belong to one strike

Prox = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Solution(NamedTuple):
    gains: np.ndarray
    n_iter: int
    converged: bool
    residual: float  # the larger of the primal and the dual one, relative to the spectra's size


def _balancing_factor(primal: float, dual: float) -> float:
    """Choose the factor on rho that brings the primal and the dual residual closer together."""
    if primal > _BALANCE * dual:
        return 2.0
    return 0.5 if dual > _BALANCE * primal else 1.0


def solve(
    problem: Problem, prox: Prox, gains: np.ndarray, *, convex: bool, max_iter: int, tol: float
) -> Solution:
    """Run ADMM from `gains` on. ``prox(values, weights)`` is the weighted proximal map of ``g``.

    The problem is split by the constraints ``X = P A`` and ``Z = A``, whose scaled dual variables
    are ``U`` and ``Y``. The iterations stop when the primal and the dual residual are both below
    `tol` times the size of the spectra.
    """
    W, D = problem.bin_weights, problem.entry_weights

    def norm(spectra: np.ndarray, entries: np.ndarray) -> float:
        return float(np.sqrt(np.vdot(spectra * W, spectra) + np.vdot(entries * D, entries)))

    rho, relaxation = (1.0, _RELAXATION) if convex else (_STIFF, 1.0)
    Z = gains
    if gains.any():  # a warm start: choose the duals at which these gains would not move
        ratio, gradient = problem.explain(gains)
        X = problem.spectra / ratio - problem.floor
        U = (1 - ratio) / (rho * W)
        Y = -gradient / (rho * D)
        Z = prox(Z + Y, rho * D)
    else:
        X, U, Y = problem.spectra - problem.floor, np.zeros_like(W), np.zeros_like(D)
    size = float(np.sqrt(problem.spectra.sum()))
    residual = np.inf
    for n_iter in range(1, max_iter + 1):
        previous = (X.copy(), Z) if n_iter % _CHECK_EVERY == 0 else None
        A, model = problem.solve(X - U, Z - Y)
        problem.fidelity_step(model, X, U, rho, relaxation)
        Y += Z + relaxation * (A - Z)
        Z = prox(Y, rho * D)
        Y -= Z
        if previous is None:
            continue
        primal, dual = norm(model - X, A - Z), norm(X - previous[0], Z - previous[1])
        residual = max(primal, dual * rho if convex else dual) / size
        if residual <= tol:
            return Solution(Z, n_iter, True, residual)
        factor = _balancing_factor(primal, rho * dual) if convex else _TIGHTEN
        if _LEAST_RHO < rho * factor < _MOST_RHO:
            rho *= factor
            U /= factor
            Y /= factor
    return Solution(Z, max_iter, False, residual)


@dataclass
class Regularisers:
    """The regularisers of the paper's section III, as proximal maps on one set of diagonals."""

    diagonals: Diagonals
    sparsity: float
    variation: float
    monotone: bool
    markov: bool
    softest: np.ndarray | None  # the paper's threshold a_m for each diagonal, or None for none
    attack_weights: np.ndarray  # a diagonal's strength is the sum of these times its gains
    min_length: int
    overlap: int
    whole_notes: bool = True  # if False, the projections judge single entries, as the paper's do

    def convex(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Apply non-negativity, the l1 norm and the diagonal variation, as in the paper's h_d."""
        rise = np.inf if self.monotone else self.variation
        return self.diagonals.smooth(values, weights, self.sparsity, rise, self.variation)

    def strengths(self, gains: np.ndarray) -> np.ndarray:
        """Compute the mean gain of each diagonal over its attack."""
        return self.diagonals.total(gains * self.attack_weights)

    def one_note_at_a_time(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Project onto valid sequences of Markov states.

        With `whole_notes`, an entry counts the less the older it is, which favours a new strike
        over an old note.
        """
        if self.whole_notes:
            weights = weights * (1 + self.diagonals.ages.astype(np.float32) / self.overlap) ** -2
        return self.diagonals.project_markov(values, self.min_length, self.overlap, weights=weights)

    def _thresholded(self, values: np.ndarray, softest: np.ndarray) -> np.ndarray:
        """Project onto the gains that are either zero or at least the threshold, as in (S6).

        A gain below half the threshold becomes zero, and one between that and the threshold is
        raised to it. With `whole_notes`, a whole diagonal is dropped or raised, according to the
        strength that it has together with its neighbours.
        """
        if not self.whole_notes:
            # A note that falls between two frames has half of its gain on each diagonal.
            least = self.diagonals.spread(softest / 2)
            return np.maximum(values, least) * (values >= least / 2)
        strength = self.diagonals.with_neighbours(self.strengths(values), NEIGHBOURING)
        scale = np.maximum(softest / np.maximum(strength, 1e-20), 1)
        return values * self.diagonals.spread(np.where(scale <= 2, scale, 0))

    def projected(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Apply the convex terms, the threshold and the Markov states, as in the paper's h_f."""
        values = self.convex(values, weights)
        if self.softest is not None:
            values = self._thresholded(values, self.softest)
        return self.one_note_at_a_time(values, weights) if self.markov else values

    def coupled(self, levels: np.ndarray, fading: np.ndarray) -> Prox:
        """Make the proximal map of the paper's h_g, in which the gains are a product ``B * G``.

        ``B`` holds binary Markov states, and ``G`` has one gain for each diagonal. `levels` are the
        first values of ``G``, which the map updates in place. `fading` is each entry's share of its
        diagonal's gain. It is 1, except where a note outlasts its pattern.
        """
        diagonals = self.diagonals

        def prox(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
            level = diagonals.spread(levels) * fading
            on = diagonals.project_markov(
                values / np.maximum(level, 1e-10),
                self.min_length,
                self.overlap,
                binary=True,
                weights=weights * level**2,
            )
            on *= fading
            mean = diagonals.total(on * weights * values) / (
                diagonals.total(on**2 * weights) + 1e-20
            )
            np.copyto(levels, np.maximum(mean, 0), where=levels > 0)
            return on * diagonals.spread(levels)

        return prox
