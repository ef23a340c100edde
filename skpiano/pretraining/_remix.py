"""Excerpts of real recordings, retuned and mixed, with their labels.

Most real recordings that are free to use are sparse and clean. Adding excerpts of them at unequal
levels gives soft notes under loud ones, and strikes of keys that still ring, in the sound of a real
piano. The labels are usually a model's, whose key releases and pedal are too unsure to learn from.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from ..alignment import Alignment
from ..containers import KEYS, Notes
from ..methods.harmonic_net import Labels, decibels_to_velocity, label
from ..metrics import match_notes
from ._curves import CONTROL_RATE, SAMPLING_RATE, rms
from ._samples import STORED_RATE
from ._voices_fast import add_voice

# The network is sure of a candidate from the probability SURE on, and doubts it from DOUBTFUL on.
SURE, DOUBTFUL = 0.8, 0.08
_INTERVALS = np.arange(-5, 6)  # the semitones by which an excerpt may be retuned
_SAME_STRIKE = 0.06  # seconds within which two strikes of a key cannot be told apart
_NEAR = 0.15  # seconds by which a written note may sound before or after it is due


class Recording(NamedTuple):
    """A real recording at `STORED_RATE`, with its notes if it has labels."""

    samples: np.ndarray
    notes: Notes | None
    share: float  # how often it is played, relative to the other recordings
    alignment: Alignment | None = None  # of its notes with its sheet, if it has both


class Labelled(NamedTuple):
    """A recording with all that is known of it."""

    recording: Recording
    labels: Labels
    gain: float  # brings the levels of its notes to the decibels of its labels


def _vote(notes: Notes, sure: Notes, alignment: Alignment | None) -> tuple[Notes, Notes]:
    """Hold labels against the notes that the network is `sure` of, and against the sheet.

    Returns the notes to learn from, and the onsets at which the truth is unknown.
    """
    true, found = match_notes(notes, sure)
    unlabelled = sure.select(np.setdiff1d(np.arange(len(sure)), found))
    if alignment is None:
        return notes, unlabelled
    # With a sheet, a label needs a second vote, and so does the network to put a gap in doubt.
    is_alone = np.zeros(len(notes), bool)
    is_alone[match_notes(notes, alignment.extra, onset_tolerance=0.002)[0]] = True
    is_alone[true] = False
    written = unlabelled.select(
        match_notes(unlabelled, alignment.missing, onset_tolerance=_NEAR)[0]
    )
    doubtful = Notes.concatenate([notes.select(is_alone), written, alignment.missing])
    return notes.select(~is_alone), Notes(doubtful.onset, doubtful.onset, doubtful.pitch)


def reconcile(recording: Recording, candidates: np.ndarray) -> Labelled:
    """Label a recording, given rows of the onset, pitch, probability and level of each candidate.

    A recording without labels gets the onsets that the network is sure of. It gets no lengths or
    velocities, because from those the network would learn its own errors.
    """
    onset, pitch, probability, level = candidates.T
    heard, is_sure = Notes(onset, onset, pitch), probability >= SURE
    if recording.notes is None:
        labels = Labels(heard.select(is_sure), None, False, False, heard.select(~is_sure))
        return Labelled(recording, labels, 1 / rms(recording.samples))
    notes, doubtful = _vote(recording.notes, heard.select(is_sure), recording.alignment)
    labels = label(notes)._replace(knows_pedal=False, doubtful=doubtful)
    true, found = match_notes(notes, heard)
    if labels.decibels is None or not len(true):
        return Labelled(recording, labels._replace(decibels=None), 1 / rms(recording.samples))
    return Labelled(recording, labels, 10 ** (np.median(labels.decibels[true] - level[found]) / 20))


def _retune(samples: np.ndarray, start: float, speed: float, n_samples: int) -> np.ndarray:
    """Play samples at `STORED_RATE` from `start` seconds on, faster by the factor `speed`."""
    out = np.zeros(n_samples, np.float32)
    # The sampler's kernel only resamples here: these arguments turn all its other effects off.
    add_voice(
        out,
        start=0,
        sound=samples,
        strings=np.array([[start * STORED_RATE, speed * STORED_RATE / SAMPLING_RATE, 1]]),
        echoes=np.empty((0, 2)),
        damping=np.zeros(n_samples * CONTROL_RATE // SAMPLING_RATE + 1, np.float32),
        decay=0,
        pole=0,
        brightness=1,
        treble_damping=1,
        residue=0,
    )
    return out


def _choose_interval(own: np.ndarray, others: np.ndarray, rng: Generator) -> int:
    """Choose how far to retune the pitches `own`, mostly so that they fit the key of the `others`.

    The two then share keys and partials, as the voices of real music do.
    """
    mine, theirs = (np.bincount(p % 12, minlength=12) / max(len(p), 1) for p in (own, others))
    overlap = np.array([np.roll(mine, interval) @ theirs for interval in _INTERVALS])
    return rng.choice(_INTERVALS, p=softmax(60 * overlap - 0.15 * np.abs(_INTERVALS)))


def _excerpt(
    source: Labelled, n_samples: int, others: np.ndarray, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Cut a random part from a recording, and retune it to be played beside the pitches `others`.

    Returns its samples, and a row for each note with its onset, offset, pitch and level, and
    whether it is doubtful.
    """
    samples, labels, seconds = source.recording.samples, source.labels, n_samples / SAMPLING_RATE
    known = labels.notes.assign(level=0 if labels.decibels is None else labels.decibels, doubt=0)
    notes = Notes.concatenate([known, (labels.doubtful or Notes()).assign(level=0, doubt=1)])
    start = rng.uniform(0, max(len(samples) / STORED_RATE - seconds, 0))
    interval = _choose_interval(notes.crop(start, start + seconds).pitch, others, rng)
    speed = 2 ** ((interval + rng.normal(0, 0.03)) / 12)
    onset, offset = (np.array([notes.onset, notes.offset]) - start) / speed
    facts = notes.columns["level"], notes.columns["doubt"]
    rows = np.column_stack([onset.clip(0), offset, notes.pitch + interval, *facts])
    inside = (offset > 0) & (onset < seconds) & np.isin(rows[:, 2], KEYS)
    return np.float32(source.gain) * _retune(samples, start, speed, n_samples), rows[inside]


def remix(
    sources: Sequence[Labelled], n_samples: int, n_excerpts: int, rng: Generator
) -> tuple[np.ndarray, Labels]:
    """Mix random excerpts at unequal levels, and return the samples and their labels."""
    shares = np.array([source.recording.share for source in sources])
    chosen = [sources[i] for i in rng.choice(len(sources), n_excerpts, p=shares / shares.sum())]
    samples, rows = np.zeros(n_samples, np.float32), np.empty((0, 6))
    for i, source in enumerate(chosen):
        sound, own = _excerpt(source, n_samples, rows[:, 2].astype(int), rng)
        change = 0 if i == 0 else -rng.uniform(0, 13)  # decibels
        samples += sound * 10 ** (change / 20)
        # A note that is turned down keeps its timbre, so its velocity falls only half as far.
        velocity = np.rint(decibels_to_velocity(own[:, 3] + change / 2))
        own[:, 3] += change
        rows = np.vstack([rows, np.column_stack([own, velocity])])
    onset, offset, pitch, decibels, is_doubtful, velocity = rows[np.lexsort(rows.T[[0, 2]])].T
    is_twin = (np.diff(pitch, prepend=0) == 0) & (np.diff(onset, prepend=0) < _SAME_STRIKE)
    is_twin[1:] &= is_doubtful[:-1] == 0
    is_sure = (is_doubtful == 0) & ~is_twin
    notes = Notes(onset, offset, pitch, velocity)
    knows_levels = all(source.labels.decibels is not None for source in chosen)
    return samples, Labels(
        notes.select(is_sure),
        decibels[is_sure] if knows_levels else None,
        knows_lengths=all(source.labels.knows_lengths for source in chosen),
        knows_pedal=False,
        doubtful=notes.select(~is_sure),
    )
