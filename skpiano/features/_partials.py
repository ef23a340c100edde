"""Finding the partials of a recording, which are the peaks that stand out of its spectrum.

They serve to measure the tuning of the piano, and to tell whether there is any tone at all.
"""

from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from .._utils import iter_blocks
from ..containers import Audio, hz_to_pitch
from ._grid import spectra

_RATE, _WINDOW, _HOP = 16000, 4096, 2048
_BAND = 32  # bins that share one estimate of the noise floor
# In the treble, the brief notes of a trill can fill a whole band and so raise its floor. There, the
# floor is also estimated over this many bins, and the lower estimate is used.
_WIDE_BAND = 128
_LOW = 1200  # Hz at which the treble starts
_RUMBLE = 250  # Hz below which a room's noise slopes too steeply to be estimated in wide bands
_PROMINENCE = 10  # a partial stands 20 dB above that floor, which noise does not reach by chance
_SILENCE = 1e-7  # one step of 24-bit audio; a recording that stays below it counts as silent
_SHORTEST = 0.07  # seconds; in a shorter recording, no key can be recognised
# Any mains hum has a line among its first six harmonics, and no key lies exactly on one of them.
_LOW_HARMONICS = 6
# A tuning is believed only if enough frames agree on it: this share of the frames that have a tone,
# clipped to the range _AGREEING_FRAMES. This rules out a thump, which fills only two to five
# frames, and speech, whose frames disagree with each other.
_AGREEING_SHARE = 0.3
_AGREEING_FRAMES = 1.5, 16
SAME_TUNING = 0.06  # semitones by which estimates for one piano differ from piece to piece


class Partials(NamedTuple):
    frame: np.ndarray
    frequency: np.ndarray
    magnitude: np.ndarray


def _highest_nearby(levels: np.ndarray) -> np.ndarray:
    """Raise the level of each band to that of its neighbours, if they are higher.

    Otherwise, noise that slopes steeply within a band would pass for a peak at the band's edge.
    """
    return np.maximum(levels, np.maximum(np.roll(levels, 1, 1), np.roll(levels, -1, 1)))


def _peaks(spectrum: np.ndarray, first_frame: int, wide_from: float) -> np.ndarray:
    """Find the peaks that stand out of the noise, as rows of frames, frequencies and magnitudes.

    Above `wide_from` Hz the noise floor is also estimated in wide bands, so broad peaks count too.
    """
    spectrum = spectrum[:, :-1]
    medians = np.median(spectrum.reshape(len(spectrum), -1, _BAND), axis=2)
    floor = _highest_nearby(medians)
    wide = np.median(medians.reshape(len(medians), -1, _WIDE_BAND // _BAND), axis=2)
    wide = _highest_nearby(wide).repeat(_WIDE_BAND // _BAND, axis=1)
    treble = np.arange(floor.shape[1]) * _BAND * _RATE / _WINDOW >= wide_from
    floor[:, treble] = np.minimum(floor, wide)[:, treble]
    floor = np.maximum(floor, 1e-4 * spectrum.max(axis=1, keepdims=True)).repeat(_BAND, axis=1)
    inner = spectrum[:, 1:-1]
    is_peak = (inner > spectrum[:, :-2]) & (inner >= spectrum[:, 2:])
    frame, index = np.nonzero(is_peak & (inner > _PROMINENCE * floor[:, 1:-1]))
    left, top, right = (np.log(spectrum[frame, index + i] + 1e-30) for i in range(3))
    shift = (right - left) / (2 * np.maximum(2 * top - left - right, 1e-9))  # top of a parabola
    return np.array([frame + first_frame, (index + 1 + shift) * _RATE / _WINDOW, np.exp(top)])


def _is_hum(partials: Partials, n_frames: int) -> np.ndarray:
    """Mark the partials that are mains hum: steady lines at multiples of 50 or 60 Hz.

    A trill or a repeated note can be just as steady, and many keys lie near some high multiple. So
    the lines count as hum only if one of them lies exactly on a low multiple.
    """
    hum = np.zeros(len(partials.frame), bool)
    for mains in (50, 60):
        order = np.rint(partials.frequency / mains)
        near = np.abs(partials.frequency - order * mains) < 1.5 + 0.1 * order
        lines, has_low_line = np.zeros_like(hum), False
        for k in np.unique(order[near]):
            line = near & (order == k)
            level = partials.magnitude[line]
            if len(level) > n_frames / 2 and level.max() < 1.5 * np.median(level):
                lines |= line
                error = abs(np.median(partials.frequency[line]) - k * mains)
                has_low_line |= k <= _LOW_HARMONICS and error < 0.5 + 0.1 * k
        hum |= lines & has_low_line
    # Weaker lines of a hum rise above the noise only now and then.
    if hum.any():
        hum |= partials.magnitude < 0.5 * partials.magnitude[hum].max()
    return hum


def is_silent(audio: Audio) -> bool:
    """Tell whether a recording holds nothing but rounding errors."""
    return bool(max(audio.samples.max(initial=0), -audio.samples.min(initial=0)) < _SILENCE)


def find_partials(audio: Audio) -> Partials:
    """Find the spectral peaks above 100 Hz that stand out of the noise and are not mains hum."""
    samples = audio.resample(_RATE).samples if audio.duration >= _SHORTEST else audio.samples[:0]
    n_frames = 1 + len(samples) // _HOP
    for wide_from in _LOW, _RUMBLE:  # if no peak is found, allow broad ones lower down too
        found = np.hstack(
            [
                _peaks(spectra(samples, frames, _HOP, _WINDOW, _WINDOW), frames.start, wide_from)
                for frames, _ in iter_blocks(n_frames, 256)
            ]
        )
        if found.size:
            break
    return Partials(*found[:, ~_is_hum(Partials(*found), n_frames) & (found[1] > 100)])


@dataclass(frozen=True)
class TuningEvidence:
    """The sums from which a tuning is estimated. Those of consecutive blocks can be added.

    Each partial is a unit vector in the complex plane, whose angle is its distance from the nearest
    key, with a full turn for a semitone. The angle of their sum is then the tuning. High partials
    are left out, because the stiffness of the strings makes them sharp.
    """

    by_magnitude: complex = 0j  # the sum weighted by magnitude, so that clear partials count most
    magnitude: float = 0.0  # the sum of those weights
    by_frame: complex = 0j  # the sum in which all frames weigh the same, however loud they are
    n_frames: int = 0  # the number of frames that have any partial, low or high

    @classmethod
    def of(cls, partials: Partials) -> "TuningEvidence":
        frames, index = np.unique(partials.frame, return_inverse=True)
        shares = partials.magnitude / np.bincount(index, partials.magnitude)[index]
        low = partials.frequency < _LOW
        turns = np.exp(2j * np.pi * hz_to_pitch(partials.frequency[low]))
        weights = partials.magnitude[low]
        return cls(
            complex(turns @ weights),
            float(weights.sum()),
            complex(turns @ shares[low]),
            len(frames),
        )

    def __add__(self, other: "TuningEvidence") -> "TuningEvidence":
        return TuningEvidence(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def vote(self) -> complex:
        """The mean vector, which `vote_to_tuning` reads, or 0 if too few frames agree."""
        needed = np.clip(_AGREEING_SHARE * self.n_frames, *_AGREEING_FRAMES)
        if abs(self.by_frame) < needed:
            return 0j
        if abs(vote_to_tuning(self.by_magnitude * self.by_frame.conjugate())) > SAME_TUNING:
            # The two sums disagree, so something brief and loud has swayed the one by magnitude.
            return self.by_frame / self.n_frames
        return self.by_magnitude / self.magnitude


def tuning_vote(partials: Partials) -> complex:
    """Compute `TuningEvidence.vote` for the partials of a whole recording."""
    return TuningEvidence.of(partials).vote


def vote_to_tuning(vote: complex) -> float:
    """Convert a vote, or a sum of votes, to semitones above A = 440 Hz, from -0.5 to 0.5."""
    return float(np.angle(vote) / (2 * np.pi))


def plays_several_keys(partials: Partials) -> bool:
    """Tell whether enough different keys are played to show the tuning of the whole piano.

    That is so if the strongest partials of the loud frames cover at least four pitch classes.
    """
    order = np.lexsort((-partials.magnitude, partials.frame))
    strongest = order[np.unique(partials.frame[order], return_index=True)[1]]
    if not len(strongest):
        return False
    levels = partials.magnitude[strongest]
    loud = levels > 0.1 * np.quantile(levels, 0.8)  # not the largest, which may be a thump
    pitch = hz_to_pitch(partials.frequency[strongest[loud]])
    return len(np.unique(np.rint(pitch - vote_to_tuning(tuning_vote(partials))) % 12)) >= 4
