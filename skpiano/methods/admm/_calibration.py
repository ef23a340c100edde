"""Choosing the threshold for a piano and measuring its release time, from its training data."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from ..._utils import progress
from ...containers import Features, Notes
from ...metrics import match_notes, onset_f1_score
from ._envelopes import Envelopes
from ._loudness import DEFAULT_THRESHOLD
from ._notes import SOUNDING, analyse, decode_activity
from ._patterns import Learned
from ._stages import Settings

_DEFAULT_RELEASE = 0.05  # seconds, if the training data allows no measurement

# The search for a threshold, on excerpts that are held out from the training pieces.
_THRESHOLDS = np.geomspace(0.04, 0.3, 17)  # the values that are tried
_AS_GOOD = 0.004  # a difference in F-measure that is too small to tell from chance
_EXCERPTS, _EXCERPT_SECONDS = 8, 20  # the largest number of excerpts, and their greatest length
_FEWEST_NOTES = 20  # a piece with fewer notes gives no excerpt
# The seconds by which a found note may end after the true one, to count toward the release time. A
# long note, for example, fades away well before its true end.
_LEAST_LAG, _MOST_LAG = -0.1, 0.3

# The release time of single notes.
_HIGHEST_LASTING = 80  # the keys above this MIDI pitch die away quickly even when they are held
_FALL_TIME = 0.1  # seconds over which the fall of a note's level is measured
_AUDIBLE = 0.003  # the share of its peak (-50 dB) below which a note's level is not used
_DAMPED_FALL = 0.6  # nepers; a note that never falls further in _FALL_TIME was left to ring

_MUCH_SOFTER = 0.6  # a pianissimo note has less than this share of the median single note's gain


def pianissimo(gains: list[float]) -> float | None:
    """Compute the paper's threshold from the gains of the single notes.

    It is 90 % of the softest note's gain, as a share of the median gain. Returns None if no note is
    much softer than the others.
    """
    if len(gains) < 2 or min(gains) >= _MUCH_SOFTER * np.median(gains):
        return None
    return float(0.9 * min(gains) / np.median(gains))


def _single_note_release(recordings: Sequence[Features], targets: Sequence[Notes]) -> float:
    """Estimate the seconds that a damped note takes to fall to the share `SOUNDING`.

    Each single note gives an estimate from the steepest part of its decay. The labels' offsets are
    not used, because those of single notes are often only rough.
    """
    lags = []
    for features, notes in zip(recordings, targets, strict=True):
        step = max(round(_FALL_TIME * features.frame_rate), 1)
        if len(notes) != 1 or notes.pitch[0] > _HIGHEST_LASTING:
            continue
        level = np.linalg.norm(features.values, axis=1)
        tail = level[round(notes.onset[0] * features.frame_rate) + 2 * step : -step]
        audible = tail[:-step] > _AUDIBLE * level.max()
        if audible.any():
            fall = np.log(tail[:-step][audible] / (tail[step:][audible] + 1e-30)).max()
            if fall > _DAMPED_FALL:
                lags.append(-np.log(SOUNDING) / fall * step / features.frame_rate)
    return float(np.median(lags)) if lags else _DEFAULT_RELEASE


def _hold_out(
    recordings: Sequence[Features], targets: Sequence[Notes]
) -> tuple[list[Features], list[Notes], list[tuple[np.ndarray, Notes]]]:
    """Cut the ends off some of the training pieces.

    Returns the recordings and the targets that remain, and a list of ``(frames, notes)`` with each
    end. An end holds at most about the last third of its piece's notes.
    """
    recordings, targets, ends = list(recordings), list(targets), []
    pieces = [i for i, notes in enumerate(targets) if len(notes) >= _FEWEST_NOTES]
    stride = max(math.ceil(len(pieces) / _EXCERPTS), 1)
    for i in pieces[::stride]:
        features, notes, rate = recordings[i], targets[i], recordings[i].frame_rate
        stop = min(round((notes.onset.max() + 1) * rate), len(features))
        start = int(max(stop - _EXCERPT_SECONDS * rate, np.quantile(notes.onset, 2 / 3) * rate))
        if notes.onset.min() * rate < start < stop:
            ends.append((features[start:stop], notes.crop(start / rate, stop / rate)))
            recordings[i] = features.with_values(features[:start])
            targets[i] = notes.crop(0, start / rate)
    return recordings, targets, ends


def calibrate(
    recordings: Sequence[Features],
    targets: Sequence[Notes],
    learn: Callable[[Sequence[Features], Sequence[Notes]], Learned],
    settings: Settings,
) -> tuple[float, float]:
    """Find the threshold and the release time that transcribe the ends of some pieces best.

    Patterns give fewer false notes on the frames that they were learned from than on new ones.
    `learn` is therefore called on the training data without those ends.
    """
    rest, rest_targets, ends = _hold_out(recordings, targets)
    if not ends:
        return DEFAULT_THRESHOLD, _single_note_release(recordings, targets)
    learned = learn(rest, rest_targets)
    patterns, delays, envelopes = learned.patterns, learned.delays, Envelopes(learned.patterns)
    scores, lags = [], []
    for frames, truth in progress(ends, "threshold"):
        activity, strikes = analyse(frames, patterns, settings, learned.scale)
        found = [
            decode_activity(
                activity, strikes, replace(settings, threshold=threshold), envelopes, delays, 0
            )
            for threshold in _THRESHOLDS
        ]
        own = [onset_f1_score([truth], [notes], onset_tolerance=0.1) for notes in found]
        scores.append(own)
        best = found[np.argmax(own)]
        i, j = match_notes(truth, best)
        damped = ~np.isin(best.offset[j], best.onset)  # a new strike ends a note without a release
        lags += (best.offset[j] - truth.offset[i])[damped].tolist()
    released = [lag for lag in lags if _LEAST_LAG < lag < _MOST_LAG]
    release = float(np.median(released)) if released else _DEFAULT_RELEASE
    # Rather than the best threshold, take a geometric mean of those that are about as good.
    weights = softmax(np.mean(scores, axis=0) / _AS_GOOD)
    return float(np.exp(weights @ np.log(_THRESHOLDS))), release
