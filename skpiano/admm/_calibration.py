"""The threshold and the release time of a piano, from its training data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._utils import progress
from ..containers import Features, Notes
from ..metrics import match_notes, onset_f1_score
from ._envelopes import Envelopes
from ._loudness import DEFAULT_THRESHOLD
from ._notes import SOUNDING, decode_activity, find_strikes
from ._stages import Settings, find_activity

_DEFAULT_RELEASE = 0.05
_THRESHOLDS = np.geomspace(0.06, 0.3, 17)
_EXCERPTS, _EXCERPT_SECONDS = 8, 20  # of the training pieces, on which those are tried
_HIGHEST_LASTING = 80  # higher keys die quickly even when held
_FEWEST_NOTES = 20  # in a piece that is worth trying them on


def pianissimo(gains: list[float]) -> float:
    """The paper's threshold, 90 % of a very soft note's gain, as a share of the usual gain."""
    if len(gains) < 2 or min(gains) > 0.6 * np.median(gains):
        raise ValueError(
            "threshold='pianissimo' needs single notes to fit on, of which one is played much "
            "more softly than the others, and features that are not normalised."
        )
    return float(0.9 * min(gains) / np.median(gains))


def _single_note_release(recordings: Sequence[Features], targets: Sequence[Notes]) -> float:
    """Seconds in which a damped note falls to `SOUNDING`, from the steepest decay of each.

    The labels' offsets are not used: those of single notes are often only estimates.
    """
    lags = []
    for features, notes in zip(recordings, targets, strict=True):
        step = max(round(0.1 * features.frame_rate), 1)
        if len(notes) != 1 or notes.pitch[0] > _HIGHEST_LASTING:
            continue
        level = np.linalg.norm(features.values, axis=1)
        tail = level[round(notes.onset[0] * features.frame_rate) + 2 * step : -step]
        audible = tail[:-step] > 0.003 * level.max()
        if audible.any():
            fall = np.log(tail[:-step][audible] / (tail[step:][audible] + 1e-30)).max()
            if fall > 0.6:  # else it was left to ring
                lags.append(-np.log(SOUNDING) / fall * step / features.frame_rate)
    return float(np.median(lags)) if lags else _DEFAULT_RELEASE


def calibrate(
    recordings: Sequence[Features],
    targets: Sequence[Notes],
    patterns: np.ndarray,
    delays: np.ndarray,
    settings: Settings,
) -> tuple[float, float]:
    """The threshold and the release that transcribe the middles of some training pieces best."""
    pieces = [
        pair for pair in zip(recordings, targets, strict=True) if len(pair[1]) >= _FEWEST_NOTES
    ]
    if not pieces:
        return DEFAULT_THRESHOLD, _single_note_release(recordings, targets)
    envelopes = Envelopes(patterns)
    rate, scores, lags = settings.frame_rate, np.zeros(len(_THRESHOLDS)), []
    for features, notes in progress(pieces[:: -(-len(pieces) // _EXCERPTS)], "threshold"):
        start = int(max(np.median(notes.onset) - _EXCERPT_SECONDS / 2, 0) * rate)
        frames = features[start : start + round(_EXCERPT_SECONDS * rate)]
        truth = notes.crop(start / rate, (start + len(frames)) / rate)
        activity = find_activity(frames, patterns, settings)
        strikes = find_strikes(activity, settings, patterns.shape[1])
        found = [
            decode_activity(
                activity, strikes, replace(settings, threshold=threshold), envelopes, delays, 0
            )
            for threshold in _THRESHOLDS
        ]
        own = [onset_f1_score([truth], [notes], onset_tolerance=0.1) for notes in found]
        scores += own
        best = found[np.argmax(own)]
        i, j = match_notes(truth, best)
        damped = ~np.isin(best.offset[j], best.onset)  # a new strike ends a note without a release
        lags += (best.offset[j] - truth.offset[i])[damped].tolist()
    smoothed = np.convolve(np.pad(scores, 1, "edge"), [1, 2, 1], "valid")
    released = [lag for lag in lags if -0.1 < lag < 0.3]  # long notes fade before they end
    release = float(np.median(released)) if released else _DEFAULT_RELEASE
    # The patterns fit their own training pieces best. Others leave more false notes, so the
    # threshold is the highest that is about as good as any.
    return float(_THRESHOLDS[smoothed >= 0.996 * smoothed.max()][-1]), release
