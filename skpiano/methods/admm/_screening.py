"""Finding the few diagonals that can be non-zero, and gains to start from."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...containers import find_runs
from ...decoding import pick_onsets
from ._diagonals import Diagonals
from ._operators import bind

_N_ROUGH = 25  # multiplicative updates of the small model
# The small model has one template for all that follows the attack. It is the mean of the pattern
# from the end of the attack up to this many attack lengths.
_REST_END = 4
_ROUNDS = (5, 5, 10, 10, 10)  # the multiplicative updates before each pruning of the working set
# Three levels, as shares of the threshold.
_CANDIDATE = 0.05  # the weakest onset that is tried
_ALIVE = 0.05  # the weakest gain that keeps a diagonal going
_CERTAIN = 1.5  # the weakest onset that is trusted to end the note before it
# A candidate is tried for at most _LEAST_TRIAL + _TRIAL * mass**2 attack lengths, where its mass is
# a share of the threshold. Most candidates are faint and false, and this keeps them cheap.
_LEAST_TRIAL, _TRIAL = 2, 40
_SHIFTS = np.arange(-1, 2)  # a note falls between frames, so the diagonals beside it are tried too
_TINY = np.float32(1e-9)  # a floor for divisors, and for gains, which no update can raise from 0


def rough_gains(
    spectra: np.ndarray, floor: np.ndarray, patterns: np.ndarray, attack: int
) -> np.ndarray:
    """Fit a small convolutive model: each key's first `attack` templates, and one for the rest.

    The result has the shape (n_frames, 2, n_keys). ``[:, 0]`` holds the gain of the attack that
    starts in each frame, and ``[:, 1]`` the gain of the template for the rest in each frame.
    """
    n_frames, (n_keys, _, n_bins) = len(spectra), patterns.shape
    rest = patterns[:, attack - 1 : _REST_END * attack].mean(axis=1, keepdims=True)
    templates = np.concatenate([patterns[:, :attack], rest], axis=1).transpose(1, 0, 2)
    templates = templates.reshape(-1, n_bins)

    def gather(per_template: np.ndarray) -> np.ndarray:
        """Sum a value for each template and frame into one for each gain."""
        per_template = per_template.reshape(n_frames, attack + 1, n_keys)
        out = per_template[:, [0, attack]]
        for age in range(1, min(attack, n_frames)):
            out[:-age, 0] += per_template[age:, age]
        return out

    # The whole size of an attack counts even where the recording ends within it. Otherwise the
    # faint start of an attack could get a huge gain there.
    sizes = np.array([patterns[:, :attack].sum(axis=(1, 2)), rest.sum(axis=(1, 2))]) + _TINY
    gains = np.empty((n_frames, 2, n_keys), np.float32)
    gains[:] = (maximum_filter1d(spectra.sum(axis=1), 2 * attack) / templates.sum())[:, None, None]
    delayed = np.zeros((n_frames, attack + 1, n_keys), np.float32)
    model, pull = np.empty_like(spectra), np.empty((n_frames, len(templates)), np.float32)
    for i in range(_N_ROUGH):
        for age in range(min(attack, n_frames)):
            delayed[age:, age] = gains[: n_frames - age, 0]
        delayed[:, attack] = gains[:, 1]
        np.matmul(delayed.reshape(n_frames, -1), templates, out=model)
        model += floor
        np.matmul(np.divide(spectra, model, out=model), templates.T, out=pull)
        step = gather(pull) / sizes
        # All steps but the first and the last are raised to the power 1.5, to converge sooner.
        gains *= step * np.sqrt(step) if 0 < i < _N_ROUGH - 1 else step
        np.maximum(gains, _TINY, out=gains)
    return gains


def _candidates(
    rough: np.ndarray, threshold: np.ndarray, attack: int
) -> tuple[Diagonals, np.ndarray]:
    """Place three diagonals around each rough onset, for as long as its key may sound.

    Returns the diagonals, and a gain to start from for each of their entries.
    """
    n_frames, _, n_keys = rough.shape
    onsets, rests = rough[:, 0] / threshold[:, None], rough[:, 1] / threshold[:, None]
    keys, positions, masses = pick_onsets(onsets, _CANDIDATE, spacing=1)
    frames = np.rint(positions).astype(int)
    # A key that already sounds in the first two frames was struck before them.
    held = np.flatnonzero(rests[:2].min(axis=0) > _CANDIDATE)
    keys, frames = np.append(held, keys), np.append(np.full(len(held), -attack), frames)
    masses = np.append(rests[0, held], masses)

    order = np.lexsort((frames, keys))
    keys, frames, masses = keys[order], frames[order], masses[order]
    sounding = maximum_filter1d(np.maximum(onsets, rests) > _ALIVE, 2 * attack + 1, axis=0)
    run_keys, run_starts, run_stops = find_runs(sounding)
    run = np.searchsorted(
        run_keys * n_frames + run_starts, keys * n_frames + np.maximum(frames, 0), "right"
    )
    stops = np.maximum(np.append(0, run_stops)[run], frames + attack)
    # A far stronger strike of the same key ends a note; a weak candidate is tried only briefly.
    for i in range(len(keys)):
        later = slice(i + 1, np.searchsorted(keys, keys[i], "right"))
        stronger = frames[later][masses[later] > max(masses[i], _CERTAIN)]
        stops[i] = min(stops[i], stronger[0] + attack if len(stronger) else n_frames)
    trial = _LEAST_TRIAL * attack + (_TRIAL * attack * masses**2).astype(int)
    stops = np.minimum(stops, frames + trial)

    # Candidates can share a diagonal. To merge those, each key and start become one number.
    n_shifts, lead = len(_SHIFTS), attack + 1  # no diagonal starts more than `lead` frames early
    stride = 2 * (n_frames + lead)  # more than any start, counted from there
    starts = (frames[:, None] + _SHIFTS).ravel() + lead
    places, inverse = np.unique(np.repeat(keys, n_shifts) * stride + starts, return_inverse=True)
    longest, level = np.zeros(len(places), int), np.zeros(len(places), np.float32)
    np.maximum.at(longest, inverse, np.repeat(stops, n_shifts))
    np.maximum.at(level, inverse, np.repeat(masses / n_shifts, n_shifts))
    keys, starts = np.divmod(places, stride)
    diagonals = Diagonals(keys, starts - lead, longest, n_keys, n_frames)
    return diagonals, diagonals.spread(level) * threshold[diagonals.frames]


def screen(
    spectra: np.ndarray,
    floor: np.ndarray,
    patterns: np.ndarray,
    rough: np.ndarray,
    threshold: np.ndarray,
    attack: int,
) -> tuple[Diagonals, np.ndarray]:
    """Choose a working set of diagonals, and fit gains to it that never rise along a diagonal.

    `rough` is the result of `rough_gains`, and `threshold` is the gain of the softest note in each
    frame.
    """
    diagonals, gains = _candidates(rough, threshold, attack)
    template_sizes = patterns.sum(axis=2).ravel() + _TINY
    for n_updates in _ROUNDS:
        kernel, rows = bind(patterns, diagonals)
        sizes = template_sizes[rows]
        for _ in range(n_updates):
            step = kernel.explain(spectra, floor, gains)[1] / sizes
            gains = diagonals.smooth(gains * step * np.sqrt(step), sizes, 0, np.inf, 0)
        # Cut each diagonal off where its gain has fallen far below the threshold, both the one of
        # that frame and the one at its start.
        least = _ALIVE * np.minimum(
            threshold[diagonals.frames],
            diagonals.spread(threshold[diagonals.firsts.clip(max=len(spectra) - 1)]),
        )
        diagonals, kept = diagonals.shortened(diagonals.total((gains > least).astype(int)))
        gains = gains[kept]
    return diagonals, gains
