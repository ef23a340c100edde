"""The test of MPENet's paper: random chords, each judged by one frame."""

import numpy as np

from ._data import derived, memory

JUDGED_AT = 0.556  # seconds: the middle of a 93 ms frame that starts 10 ms after the onset


@memory.cache
def training_features(front_end, name="train"):
    """The features and the notes of the single notes."""
    train = derived(f"chords/{name}")
    return list(front_end.fit_transform(train.data)), train.target


@memory.cache
def judged_frames(front_end, size):
    """The judged frame of each chord of that size, and its true keys."""
    chords = derived(f"chords/P{size}")
    X = front_end.fit(derived("chords/train").data).transform(chords.data)
    rate = X[0].frame_rate
    frame = round(JUDGED_AT * rate)
    keys = [notes.to_roll(rate)[frame] for notes in chords.target]
    return np.array([features[frame] for features in X]), np.array(keys)
