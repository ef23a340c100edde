"""Noticing labels that do not match their audio, without transcribing it.

Where labels are right, the spectrum rises at a note's partials when the note begins. Where they are
late, drift or belong to another piece, it rises no more often than it falls.
"""

import warnings

import numpy as np

from ..containers import Features, Notes, hz_to_pitch

_REACH = 0.05  # seconds before and after an onset at which the spectrum is compared
_PARTIALS = np.array([0, 12, 19])  # semitones above a note's key
_STRETCH = 40  # notes that are judged together; a recording with fewer is not judged
# A stretch is wrong if less than the first share of its notes rise, and a recording is if more than
# the second share of its stretches are.
_LEAST_RISING, _MOST_WRONG = 0.6, 0.4


def rises(features: Features, notes: Notes) -> np.ndarray:
    """Tell, in order of time, for each note that the features cover whether they rise at it."""
    assert features.frequencies is not None
    heard = hz_to_pitch(np.maximum(features.frequencies[: features.modalities[0]], 1))
    distance = np.abs(np.arange(128)[:, None, None] + _PARTIALS[:, None] - heard)
    notes, reach = notes.sorted(), max(round(_REACH * features.frame_rate), 1)
    bins, exists = distance.argmin(axis=2)[notes.pitch], distance.min(axis=2)[notes.pitch] < 1
    frame = np.rint(notes.onset * features.frame_rate).astype(int)
    inside = (frame >= reach) & (frame < len(features) - reach) & exists.any(axis=1)
    frame, bins = frame[inside, None], bins[inside]
    change = features.values[frame + reach, bins] - features.values[frame - reach, bins]
    return (change * exists[inside]).sum(axis=1) > 0


def warn_of_wrong_labels(features: Features, notes: Notes, name: str) -> None:
    """Warn if much of the notes does not start where the features say that something does."""
    if features.frequencies is None or len(notes) < _STRETCH:
        return
    rising = rises(features, notes)
    if n_stretches := len(rising) // _STRETCH:
        is_wrong = [part.mean() < _LEAST_RISING for part in np.array_split(rising, n_stretches)]
        if np.mean(is_wrong) > _MOST_WRONG:
            warnings.warn(
                f"The labels of {name} do not match its audio in {np.mean(is_wrong):.0%} of the "
                "music. They may be late, drift or belong to another recording, and can ruin the "
                "model. To mend their times, run: skpiano align AUDIO LABELS -o mended.mid",
                stacklevel=2,
            )
