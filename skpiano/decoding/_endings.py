"""Ending each note where a small network hears its damper land.

A method's own decision about a frame is a poor guide to that. It loses a note that fades under the
pedal, and holds on to one that only echoes in the room. The network follows each note in steps, and
gives its hazard: the probability that the note ends in a step, if it has not ended before.
"""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from .._utils import map_rows, release_pages, scratch
from ..containers import LOWEST_KEY, N_KEYS, Notes
from ._candidates import Candidates
from ._cues import SURE, Probe
from ._network import read_layers, run_layers
from ._rises import PARTIALS, Rises, count_frames

# `python -m benchmarks.fit_endings` fits these weights.
WEIGHTS_FILE = Path(__file__).with_name("endings.npz")
STEP = 0.02  # seconds
N_STEPS = 16  # by which all unfinished notes are followed at a time

_LAGS = np.array([-8, -4, -2, -1, 0, 1, 2, 3, 5, 8, 14])  # steps at which each curve is read
_ATTACK = (0.02, 0.04, 0.06, 0.08)  # seconds after an onset at which its peak is measured
_FAINT = 0.004  # a magnitude below this share of a note's peak counts as no sound
_LASTING = 0.3  # seconds over which the persistence of the spectrum is measured
_PHRASE = 4.0  # seconds over which that is averaged, which tells how much pedal and room there is
# Semitones to the keys that a hand often moves on to, and to those that share a low partial.
_NEAR, _RELATED = (-5, -4, -3, -2, -1, 1, 2, 3, 4, 5), (-24, -19, -12, -7, 7, 12, 19)
_UNLIKELY = 0.15  # a note is followed while the probability that it still sounds is higher
_LONGEST = 60.0  # seconds; no string sounds for longer
# Lengths count as alike if they are within so many seconds, or within this ratio, of each other.
_STRETCH, _RATIO = 0.1, 1.5
_BLOCK = 256  # notes that are followed together


@cache
def ending_layers() -> list[np.ndarray]:
    return read_layers(WEIGHTS_FILE)


def _whole_piano(rises: Rises, decision: np.ndarray, frame_rate: float) -> np.ndarray:
    """Measure how the whole sound behaves in each frame, which shows what the pedal does.

    The columns are its magnitude, how fast it falls, how much of it is left a moment later, the
    number of sounding keys, and the means of the last two over a phrase.
    """
    step, later = count_frames(STEP, frame_rate), count_frames(_LASTING, frame_rate)

    def measure(spectrum: np.ndarray, decision: np.ndarray) -> np.ndarray:
        padded = np.sqrt(np.pad(spectrum, ((step, later), (0, 0)), "edge"))
        before, now, after, left = (
            padded[start:][: len(spectrum)] for start in (0, step, 2 * step, step + later)
        )
        total = now.sum(axis=1) + 1e-20
        falling = np.maximum(before - after, 0).sum(axis=1) / (before.sum(axis=1) + 1e-20)
        lasting = np.minimum(now, left).sum(axis=1) / total
        n_sounding = np.log1p((decision > 0).sum(axis=1), dtype=np.float32)
        return np.column_stack([(total / N_KEYS) ** 2, falling, lasting, n_sounding])

    columns = map_rows(measure, rises.spectrum, decision, margin=later)
    means = uniform_filter1d(columns[:, 2:], count_frames(_PHRASE, frame_rate), axis=0)
    return np.hstack([columns, means])


class EndingCues:
    """The measurements from which the network tells where the notes of these strikes end.

    Its attribute `notes` holds a note of no length for each strike with positive log-odds. `limits`
    holds the time at which each ends at the latest: where its key is struck again, or where the
    recording ends.
    """

    def __init__(
        self, strikes: Candidates, rises: Rises, decision: np.ndarray, frame_rate: float
    ) -> None:
        onset = np.minimum(strikes.times * frame_rate, len(decision) - 1) / frame_rate
        pitch, confidence = strikes.keys + LOWEST_KEY, strikes.confidence
        notes = Notes(onset, onset, pitch, strikes.velocities, confidence=confidence)
        notes = notes.select(strikes.log_odds > 0).sorted()
        self.notes, self.rises, self.decision, self.frame_rate = notes, rises, decision, frame_rate
        self.whole = _whole_piano(rises, decision, frame_rate)
        order = np.lexsort((notes.onset, notes.pitch))
        is_repeated = np.diff(notes.pitch[order], append=-1) == 0
        self.limits = np.full(len(notes), (len(decision) - 1) / frame_rate)
        self.limits[order[is_repeated]] = np.roll(notes.onset[order], -1)[is_repeated]
        # For each frame and key, the number of strikes of the _NEAR keys and of the _RELATED ones.
        frames = np.rint(notes.onset * frame_rate).astype(int).clip(0, len(decision) - 1)
        self.struck = np.bincount(frames, minlength=len(decision)).astype(np.float32)[:, None]
        self.others = scratch((2, len(decision), N_KEYS), np.int8)
        for counts, intervals in zip(self.others, (_NEAR, _RELATED), strict=True):
            keys = notes.pitch[:, None] - LOWEST_KEY - intervals
            which, _ = exists = np.nonzero((keys >= 0) & (keys < N_KEYS))
            np.add.at(counts, (frames[which], keys[exists]), 1)
            release_pages()

    def measure(self, which: np.ndarray, first: int) -> np.ndarray:
        """Compute the cues of some notes, for `N_STEPS` steps from their step `first` on.

        The result has the shape (len(which), N_STEPS, n_cues).
        """
        notes, rises, rate = self.notes, self.rises, self.frame_rate
        keys = notes.pitch[which] - LOWEST_KEY
        own = Probe(keys, notes.onset[which] * rate, rate)
        common = own._replace(keys=np.zeros_like(keys))
        times = STEP * (first + np.arange(_LAGS[0], N_STEPS + _LAGS[-1]))
        attack = np.column_stack([own.read(rises.spectrum, _ATTACK, [p]).max(1) for p in PARTIALS])
        peak = attack.max(axis=1, keepdims=True) + 1e-20
        level = own.read(rises.levels, _ATTACK, [0]).max(axis=1, keepdims=True) + 1e-20

        def relative(values: np.ndarray, to: np.ndarray = peak) -> np.ndarray:
            return np.log(np.clip(values / to, 0, 1 / _FAINT) + _FAINT)

        partials = [own.read(rises.spectrum, times, [p]) for p in PARTIALS]
        beside = [own.read(rises.spectrum, times, [p]) for p in (-2, 2, 10, 14)]
        whole = [common.read(self.whole, times, [column]) for column in range(6)]
        curves = [
            *map(relative, partials[:4]),
            relative(partials[4] + partials[5]),
            relative(np.sum(beside, axis=0)),
            relative(own.read(rises.levels, times, [0]), level),
            own.read(self.decision, times, [0], -SURE).clip(-SURE, SURE),
            relative(whole[0]),
            *whole[1:4],
            *(np.log1p(own.read(counts, times, [0])) for counts in self.others),
            np.log1p(common.read(self.struck, times, [0])),
        ]
        places = np.arange(N_STEPS)[:, None] + _LAGS - _LAGS[0]
        around = np.stack(curves, axis=-1, dtype=np.float32)[:, places]
        # Neighbouring values are nearly equal, so their differences make better cues.
        around[:, :, 1:, :9] -= around[:, :, :-1, :9].copy()
        now = slice(-_LAGS[0], N_STEPS - _LAGS[0])
        left = (self.limits[which] - notes.onset[which])[:, None] - times[now]
        facts = [
            np.log(times[now] + STEP),
            np.log(left.clip(0, 2) + STEP),
            *(mean[:, now] for mean in whole[4:]),
            *relative(attack).T[..., None],
            *(column[which, None] for column in (notes.pitch, notes.velocity, notes.confidence)),
        ]
        plain = np.stack(np.broadcast_arrays(*facts), axis=-1, dtype=np.float32)
        return np.concatenate([around.reshape(len(which), N_STEPS, -1), plain], axis=-1)


def _follow(cues: EndingCues, notes: np.ndarray, layers: list[np.ndarray]) -> np.ndarray:
    """Compute the probability that each of these notes has ended by each step.

    A note is followed until it has very likely ended, and counts as ended from its limit on.
    """
    n_steps = np.minimum(cues.limits - cues.notes.onset, _LONGEST)[notes] / STEP
    lasts = np.ones(len(notes))
    parts: list[np.ndarray] = []
    while len(which := np.flatnonzero(lasts > _UNLIKELY)):
        first = N_STEPS * len(parts)
        goes_on = expit(-run_layers(cues.measure(notes[which], first), layers)[..., 0])
        goes_on *= first + np.arange(N_STEPS) < n_steps[which, None]
        parts.append(np.repeat(lasts[:, None], N_STEPS, axis=1))
        parts[-1][which] *= goes_on.cumprod(axis=1)
        lasts = parts[-1][:, -1]
    return 1 - np.hstack(parts)


def _likeliest_lengths(ended: np.ndarray) -> np.ndarray:
    """Choose the seconds that each note lasts, given the result of `_follow`.

    There are often several likely ends, such as the key's release and the next lift of the pedal.
    The length is the median within the stretch that holds the most probability.
    """
    ended, notes = np.pad(ended, ((0, 0), (1, 0))), np.arange(len(ended))
    starts = np.arange(ended.shape[1])
    stops = np.maximum(starts + round(_STRETCH / STEP), _RATIO * starts).astype(int)
    stops = np.minimum(stops, starts[-1])
    best = (ended[:, stops] - ended).argmax(axis=1)
    middle = (ended[notes, best] + ended[notes, stops[best]]) / 2
    step = (ended > middle[:, None]).argmax(axis=1)
    before, after = ended[notes, step - 1], ended[notes, step]
    # A step reaches from half a step before its time to half a step after it.
    return STEP * (step - 1.5 + (middle - before) / (after - before))


def end_notes(
    cues: EndingCues, min_duration: float, layers: list[np.ndarray] | None = None
) -> Notes:
    """Give the notes of `cues` the offsets that the network finds.

    A note lasts for `min_duration` seconds at least, unless its limit comes sooner. `layers` are
    the network's, and None stands for those that come with skpiano.
    """
    notes, lengths = cues.notes, np.empty(len(cues.notes))
    for first in range(0, len(notes), _BLOCK):
        block = np.arange(first, min(first + _BLOCK, len(notes)))
        lengths[block] = _likeliest_lengths(_follow(cues, block, layers or ending_layers()))
        release_pages()
    ends = notes.onset + np.maximum(lengths, min_duration)
    ends = np.where(ends > cues.limits - STEP, cues.limits, ends)
    ends = np.maximum(ends, notes.onset + 0.5 / cues.frame_rate)
    return Notes(notes.onset, ends, notes.pitch, notes.velocity, confidence=notes.confidence)
