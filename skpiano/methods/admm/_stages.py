"""Running the stages of the solver in order, on each block of a recording."""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._utils import iter_blocks, map_blocks, map_rows, scratch
from ...features import padded_slice
from ._activity import Activity
from ._context import CAUTION
from ._diagonals import Diagonals
from ._envelopes import Envelopes
from ._loudness import DEFAULT_THRESHOLD, local_level, reference_level
from ._operators import DenseProblem, Problem, ScreenedProblem
from ._screening import rough_gains, screen
from ._solver import NEIGHBOURING, Prox, Regularisers, Solution, solve

_BLOCK, _MARGIN = 1600, 75  # the most frames in a block, and its overlap with each neighbour
_REFINE = 0.1  # the share of `max_iter` that each non-convex stage gets when there is screening
_PROMOTION = 1.2  # the factor by which the projections may strengthen a strike at most
# The projected stage seldom meets `tol`, and does not need to. It warns only if its residual ends
# above this multiple of `tol`.
_UNSETTLED = 50


@dataclass
class Settings:
    """The estimator's parameters, with times in frames and the threshold as a number."""

    sparsity: float
    variation: float
    monotone: bool
    markov: bool
    thresholding: bool
    coupling: bool
    whole_notes: bool
    decoding: str
    screening: bool
    threshold: float
    adaptive: bool
    relative: bool
    noise_floor: float
    frame_rate: float
    min_length: int  # of a note, in frames
    overlap: int  # the length of the front end's window, in frames
    max_iter: int
    tol: float

    @property
    def attack(self) -> int:
        """The number of frames at the start of a pattern over which a strike is measured."""
        return self.overlap + self.min_length

    @property
    def caution(self) -> np.ndarray:
        """A factor on the threshold for each key."""
        return CAUTION if self.adaptive else np.ones_like(CAUTION)

    def softest(self, onsets: np.ndarray, calibrated: float) -> np.ndarray:
        """Compute the gain of the softest note in each frame, which is the paper's a_m.

        `calibrated` is the gain that a training note of velocity 75 has on the scale of `onsets`.
        """
        reference = reference_level(onsets) if self.relative else calibrated
        if not self.adaptive:
            return np.full(len(onsets), self.threshold * reference + 1e-20, np.float32)
        return self.threshold * local_level(onsets, reference, self.frame_rate) + 1e-20


def _attack_weights(
    diagonals: Diagonals, sizes: np.ndarray, whole: np.ndarray, attack: int
) -> np.ndarray:
    """Compute the weights that average each diagonal's gains over its first `attack` frames.

    An entry counts in proportion to the size of its template. `whole` is the sum of those sizes
    over a complete attack of each key.
    """
    weights = sizes * (diagonals.frames < diagonals.spread(diagonals.firsts + attack))
    # An attack that is cut short by the end of the block is still divided by its whole size, so
    # that the faint start of an attack does not become a note.
    total = np.where(diagonals.starts < 0, diagonals.total(weights), whole[diagonals.keys])
    return weights / diagonals.spread(total)


def _solve_block(
    problem: Problem,
    gains: np.ndarray,
    envelopes: Envelopes,
    softest: np.ndarray,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray, list[Solution]]:
    """Run the stages on one block.

    Returns the onsets and the levels as `Activity` describes them, and each stage's solution.
    """
    diagonals = problem.diagonals
    entries = diagonals.spread(diagonals.keys), diagonals.ages
    sizes, attacks = envelopes.held(*entries), envelopes.sizes[:, : settings.attack].sum(axis=1)
    least = softest[diagonals.firsts] * settings.caution[diagonals.keys]
    terms = Regularisers(
        diagonals,
        settings.sparsity,
        settings.variation,
        settings.monotone,
        settings.markov,
        least if settings.thresholding else None,
        _attack_weights(diagonals, sizes, attacks, settings.attack),
        settings.min_length,
        settings.overlap,
        settings.whole_notes,
    )
    stages: list[Solution] = []

    def run(prox: Prox, start: np.ndarray) -> np.ndarray:
        if not settings.max_iter:
            return start
        share = _REFINE if stages and settings.screening else 1
        max_iter = max(round(share * settings.max_iter), 1)
        stages.append(
            solve(problem, prox, start, convex=not stages, max_iter=max_iter, tol=settings.tol)
        )
        return stages[-1].gains

    unprojected = gains = run(terms.convex, gains)
    if settings.markov or settings.thresholding:
        gains = run(terms.projected, gains)
    if settings.decoding == "hmm":
        gains = terms.one_note_at_a_time(gains, problem.entry_weights)
    strengths = terms.strengths(gains)
    # `lasting` lists the solutions from which the levels, and so the notes' lengths, are taken.
    if settings.coupling:
        # This stage improves the lengths but harms the onsets, which were therefore taken above.
        lasting = [run(terms.coupled(strengths.copy(), envelopes.fading(*entries)), gains)]
    elif settings.whole_notes:
        # The projection ends a note at the next strike, even at a false one that the decoder drops.
        # The convex solution lets the note go on.
        lasting = [gains, unprojected]
    else:
        lasting = [gains]
    if settings.whole_notes:
        # When the projections keep a strike, be it true or false, they give it all the sound that
        # an older note of its key explained. So they may weaken a strike freely, but strengthen it
        # only a little.
        now = diagonals.with_neighbours(strengths, NEIGHBOURING)
        before = diagonals.with_neighbours(terms.strengths(unprojected), NEIGHBOURING)
        strengths *= np.minimum(_PROMOTION * before / np.maximum(now, 1e-20), 1)
    onsets = np.zeros((diagonals.n_frames, diagonals.n_keys), np.float32)
    inside = diagonals.starts >= 0
    onsets[diagonals.starts[inside], diagonals.keys[inside]] = strengths[inside]
    return onsets, np.max([diagonals.roll(g * sizes) for g in lasting], axis=0), stages


def _warn_if_unsettled(projected: Solution, tol: float) -> None:
    if tol and _UNSETTLED * tol < projected.residual < np.inf:
        warnings.warn(
            f"The projected stage of ADMM was still far from settled after {projected.n_iter} "
            "iterations, so some notes may be wrong. Raise max_iter.",
            ConvergenceWarning,
            stacklevel=2,
        )


def find_activity(
    frames: np.ndarray, noise: np.ndarray, patterns: np.ndarray, unit: float, settings: Settings
) -> Activity:
    """Run the model on a recording's magnitudes and their noise floor, in overlapping blocks.

    `unit` is the factor that brings the patterns to the level of the training data. The result is
    divided by it, so that a note of velocity 75 at that level has a gain of 1.
    """
    # A pattern begins before its onset, so a note at the very start needs silent frames before it.
    lead_in = settings.overlap + 1
    n_frames = lead_in + len(frames)
    onsets, levels = scratch((2, n_frames, len(patterns)))
    scale = map_rows(lambda rows: rows.sum(axis=1), frames).max()
    if not scale:
        return Activity(onsets, levels, lead_in, 0, True)
    floor = noise / scale

    def spectra(rows: slice) -> np.ndarray:
        """Return some frames at the solver's scale. A trace of the floor keeps them above zero."""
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
    softest = settings.softest(rough[:, 0], unit / scale)
    # The screening never works with a higher threshold than the default one.
    tried = softest * min(DEFAULT_THRESHOLD / settings.threshold, 1)

    n_iter, converged, envelopes = 0, True, Envelopes(patterns)
    for rows, core in iter_blocks(n_frames, _BLOCK, _MARGIN):
        block = spectra(rows)
        problem: Problem
        if settings.screening:
            diagonals, gains = screen(block, floor, patterns, rough[rows], tried[rows], attack)
            if not len(gains):
                continue
            problem = ScreenedProblem(block, floor, patterns, diagonals, gains)
        else:
            problem = DenseProblem(block, floor, patterns)
            gains = np.zeros_like(problem.entry_weights)
        *matrices, stages = _solve_block(problem, gains, envelopes, softest[rows], settings)
        inner = slice(core.start - rows.start, core.stop - rows.start)
        onsets[core], levels[core] = (matrix[inner] * scale / unit for matrix in matrices)
        n_iter = max(n_iter, sum(stage.n_iter for stage in stages))
        converged &= not stages or stages[0].converged
        if len(stages) > 1 and (settings.markov or settings.thresholding):
            _warn_if_unsettled(stages[1], settings.tol)
    return Activity(onsets, levels, lead_in, n_iter, converged)
