"""The threshold and the release time of a piano, from its training data."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from .._utils import progress
from ..containers import Features, Notes
from ..metrics import match_notes, onset_f1_score
from ._envelopes import Envelopes
from ._loudness import DEFAULT_THRESHOLD
from ._notes import SOUNDING, analyse, decode_activity
from ._patterns import Learned
from ._stages import Settings

_DEFAULT_RELEASE = 0.05
_THRESHOLDS = np.geomspace(0.04, 0.3, 17)
_AS_GOOD = 0.004  # a difference in F that a few excerpts do not tell from chance
_EXCERPTS, _EXCERPT_SECONDS = 8, 20  # of the training pieces, on which those are tried
_HIGHEST_LASTING = 80  # higher keys die quickly even when held
_FEWEST_NOTES = 20  # in a piece that is worth trying them on


def pianissimo(gains: list[float]) -> float | None:
    """The paper's threshold, 90 % of a very soft note's gain, as a share of the usual gain."""
    if len(gains) < 2 or min(gains) >= 0.6 * np.median(gains):
        return None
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


def _hold_out(
    recordings: Sequence[Features], targets: Sequence[Notes]
) -> tuple[list[Features], list[Notes], list[tuple[np.ndarray, Notes]]]:
    """The training data without the ends of some pieces, and those ends."""
    recordings, targets, ends = list(recordings), list(targets), []
    pieces = [i for i, notes in enumerate(targets) if len(notes) >= _FEWEST_NOTES]
    for i in pieces[:: max(-(-len(pieces) // _EXCERPTS), 1)]:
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
    """The threshold and the release that transcribe the ends of some training pieces best.

    Patterns leave fewer false notes in what they were learned from, so `learn` gets the rest.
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
    released = [lag for lag in lags if -0.1 < lag < 0.3]  # long notes fade before they end
    release = float(np.median(released)) if released else _DEFAULT_RELEASE
    weights = softmax(np.mean(scores, axis=0) / _AS_GOOD)
    return float(np.exp(weights @ np.log(_THRESHOLDS))), release
