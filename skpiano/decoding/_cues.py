"""What speaks for and against a strike, given the rises and the keys that sound."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d

from ..containers import N_KEYS
from ._rises import PARTIALS, Rises, count_frames

_HOLD = 0.12  # a key must sound at some time within this many seconds after its strike
_Cue = np.ndarray | float  # a value for each possible strike, or the weight of that cue


class Cues(NamedTuple):
    """What is known of each possible strike. None of it depends on the level of the recording."""

    rise: _Cue  # the log of the rise in the key's level, over the faintest audible one
    sounding: _Cue  # the share of the following frames in which the key sounds
    growth: _Cue  # the mean log of the factors by which its partials grow
    fundamental: _Cue  # the log of its fundamental's share of the spectrum's largest rise
    neighbour: _Cue  # grows as a key a semitone away rises by more than this one
    overtone: _Cue  # likewise for a lower key that has this one among its partials
    bass: _Cue  # likewise for any key further down, whose high partials lie close together
    height: _Cue  # the key's place on the keyboard, from 0 to 1


class Onsets(NamedTuple):
    """The rises after which their key sounds, sorted by key and then by time."""

    keys: np.ndarray
    times: np.ndarray  # in seconds
    levels: np.ndarray  # the highest level of the key during the attack
    cues: np.ndarray  # a row for each, with the fields of `Cues` as its columns


def describe_onsets(rises: Rises, active: np.ndarray, frame_rate: float) -> Onsets:
    """Keep the rises after which their key is `active`, and work out their cues."""
    hold = count_frames(_HOLD, frame_rate)
    following = np.arange(-hold, hold + 1) > 0
    sounding = correlate1d(active, following, axis=0, output=np.float32, mode="nearest") / hold
    kept = np.flatnonzero(sounding[rises.frames, rises.keys])
    frames, keys = rises.frames[kept], rises.keys[kept]
    own = rises.sizes[frames, keys]
    rivals = rises.sizes[frames] * sounding[frames]

    def outdone_by(steps: Iterable[int]) -> np.ndarray:
        is_rival = np.any([np.eye(N_KEYS, k=step, dtype=bool) for step in steps], axis=0)
        return np.log1p((rivals * is_rival[keys]).max(axis=1) / own)

    cues = Cues(
        rise=np.log(own),
        sounding=sounding[frames, keys],
        growth=rises.growth[kept],
        fundamental=rises.fundamental[kept],
        neighbour=outdone_by([-1, 1]),
        overtone=outdone_by(-PARTIALS[1:]),
        bass=outdone_by(range(1 - N_KEYS, -PARTIALS[-1])),
        height=keys / (N_KEYS - 1),
    )
    positions = np.clip(frames + rises.fractions[kept], 0, len(active) - 1)
    return Onsets(keys, positions / frame_rate, rises.levels[kept], np.column_stack(cues))
