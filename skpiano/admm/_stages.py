"""The stages in order, over the blocks of one recording."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from .._utils import iter_blocks, map_blocks
from ..features import padded_slice
from ._diagonals import Diagonals
from ._loudness import reference_level, softest_gain
from ._operators import DenseProblem, Problem, ScreenedProblem
from ._patterns import noise_floor
from ._screening import rough_gains, screen
from ._solver import Regularisers, Solution, solve

_BLOCK, _MARGIN = 1600, 75  # frames
_REFINE = 0.1  # share of `max_iter` for each non-convex stage on a working set, from its warm start
_PROMOTION = 1.2
_PROJECTED = (
    0.8  # the solver's a_m as a share of the threshold, so that it decides only clear cases
)


@dataclass
class Settings:
    """The estimator's parameters, with times in frames and the threshold as a number."""

    sparsity: float
    variation: float
    monotone: bool
    markov: bool
    thresholding: bool
    coupling: bool
    decoding: str
    screening: bool
    threshold: float
    frame_rate: float
    min_length: int
    overlap: int
    max_iter: int
    tol: float

    @property
    def attack(self) -> int:
        """The frames of a pattern by which a note's strength is judged."""
        return self.overlap + self.min_length


class Activity(NamedTuple):
    """Matrices of shape (n_frames, 88), whose first `lead_in` frames lie before the recording."""

    onsets: np.ndarray  # the gain of the pattern that starts in each frame
    levels: np.ndarray  # the summed gain of the patterns that sound
    lead_in: int
    n_iter: int
    converged: bool


def _attack_weights(diagonals: Diagonals, patterns: np.ndarray, attack: int) -> np.ndarray:
    """Weights of a mean over each diagonal's first frames, by the energy of their templates."""
    energy = patterns.sum(axis=2) + np.float32(1e-20)
    weights = energy.ravel()[diagonals.rows(energy.shape[1])]
    weights *= diagonals.frames < diagonals.spread(diagonals.firsts + attack)
    # An attack that the end cuts short counts for less, so that its faint start is not a note.
    whole = np.where(
        diagonals.starts < 0,
        diagonals.total(weights),
        energy[:, :attack].sum(axis=1)[diagonals.keys],
    )
    return weights / diagonals.spread(whole)


def _solve_block(
    problem: Problem,
    gains: np.ndarray,
    patterns: np.ndarray,
    softest: np.ndarray,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray, list[Solution]]:
    diagonals = problem.diagonals
    terms = Regularisers(
        diagonals,
        settings.sparsity,
        settings.variation,
        settings.monotone,
        settings.markov,
        _PROJECTED * softest[diagonals.firsts] if settings.thresholding else None,
        _attack_weights(diagonals, patterns, settings.attack),
        settings.min_length,
        settings.overlap,
    )
    stages = [
        solve(
            problem, terms.convex, gains, convex=True, max_iter=settings.max_iter, tol=settings.tol
        )
    ]
    n_refine = max(round(settings.max_iter * (_REFINE if settings.screening else 1)), 1)
    if settings.markov or settings.thresholding:
        stages.append(
            solve(
                problem,
                terms.projected,
                stages[-1].gains,
                convex=False,
                max_iter=n_refine,
                tol=settings.tol,
            )
        )
    gains = stages[-1].gains
    if settings.decoding == "hmm":
        gains = terms.one_note_at_a_time(gains, problem.entry_weights)
    # The projections hand all that an older note explained to any strike that they keep, be it
    # true or false. So they may weaken a strike freely, but strengthen it only a little.
    strengths, unprojected = terms.strengths(gains), terms.strengths(stages[0].gains)
    now, before = (diagonals.with_neighbours(s, 2) for s in (strengths, unprojected))
    levels = strengths.copy()
    strengths *= np.minimum(_PROMOTION * before / np.maximum(now, 1e-20), 1)
    if settings.coupling:  # it helps lengths and harms onsets, so those are taken before it
        prox = terms.coupled(levels)
        stages.append(
            solve(problem, prox, gains, convex=False, max_iter=n_refine, tol=settings.tol)
        )
        gains = stages[-1].gains
    onsets = np.zeros((diagonals.n_frames, diagonals.n_keys), np.float32)
    inside = diagonals.starts >= 0
    onsets[diagonals.starts[inside], diagonals.keys[inside]] = strengths[inside]
    return onsets, diagonals.roll(gains), stages


def find_activity(frames: np.ndarray, patterns: np.ndarray, settings: Settings) -> Activity:
    """Run the model on a recording's magnitudes, in overlapping blocks."""
    lead_in = settings.overlap + 1  # silence, for the pattern of a note at the very start
    n_frames = lead_in + len(frames)
    onsets, levels = np.zeros((2, n_frames, len(patterns)), np.float32)
    scale = frames.sum(axis=1).max()
    if not scale:
        return Activity(onsets, levels, lead_in, 0, True)
    floor = noise_floor(frames) / scale

    def spectra(rows: slice) -> np.ndarray:
        return (
            padded_slice(frames, rows.start - lead_in, rows.stop - lead_in) / scale + 1e-3 * floor
        )

    attack = min(settings.attack, patterns.shape[1])
    rough = map_blocks(
        lambda rows: rough_gains(spectra(rows), floor, patterns, attack),
        n_frames,
        _BLOCK,
        2 * attack,
    )
    reference = reference_level(rough[:, 0])
    softest = softest_gain(rough[:, 0], reference, settings.threshold, settings.frame_rate)

    n_iter, converged = 0, True
    # The kernels have threads of their own, and call BLAS from each.
    with ThreadpoolController().limit(limits=1 if settings.screening else None, user_api="blas"):
        for rows, core in iter_blocks(n_frames, _BLOCK, _MARGIN):
            block = spectra(rows)
            problem: Problem
            if settings.screening:
                diagonals, gains = screen(
                    block, floor, patterns, rough[rows], softest[rows], attack
                )
                if not len(gains):
                    continue
                problem = ScreenedProblem(block, floor, patterns, diagonals, gains)
            else:
                problem = DenseProblem(block, floor, patterns)
                gains = np.zeros_like(problem.entry_weights)
            *matrices, stages = _solve_block(problem, gains, patterns, softest[rows], settings)
            inner = slice(core.start - rows.start, core.stop - rows.start)
            onsets[core], levels[core] = (matrix[inner] * scale for matrix in matrices)
            n_iter = max(n_iter, sum(stage.n_iter for stage in stages))
            converged &= stages[0].converged
    return Activity(onsets, levels, lead_in, n_iter, converged)
