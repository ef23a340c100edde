"""The clear partials of a recording, which show its tuning and whether it holds any tone."""

from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from .._utils import iter_blocks
from ..containers import Audio, hz_to_pitch
from ._grid import spectra

_RATE, _WINDOW, _HOP = 16000, 4096, 2048
_BAND = 32  # bins that share one estimate of the noise floor
_WIDE_BAND = 128  # the same in the treble, where a trill's brief notes spread over a whole _BAND
_LOW = 1200  # Hz; the treble lies above
_RUMBLE = 250  # Hz; below, the slope of a room's noise is too steep for a wide band
_PROMINENCE = 10  # a partial stands 20 dB above that floor, which noise does not reach by chance
_SHORTEST = 0.07  # seconds; less is too short to tell a key
_LOW_HARMONICS = 6  # of the mains; any hum has a line among these, and no key lies on one
# A tuning needs as many frames in full agreement as this share of the frames with a tone, within
# the bounds that follow. A thump fills two to five frames, and speech does not agree with itself.
_AGREEING_SHARE = 0.3
_AGREEING_FRAMES = 1.5, 16
SAME_TUNING = 0.06  # semitones by which estimates for one piano differ from piece to piece


class Partials(NamedTuple):
    frame: np.ndarray
    frequency: np.ndarray
    magnitude: np.ndarray


def _highest_nearby(levels: np.ndarray) -> np.ndarray:
    """Of a band and its neighbours, or a steep slope of noise would pass for a peak."""
    return np.maximum(levels, np.maximum(np.roll(levels, 1, 1), np.roll(levels, -1, 1)))


def _peaks(spectrum: np.ndarray, first_frame: int, wide_from: float) -> np.ndarray:
    """Frame, frequency and magnitude of each peak. Above `wide_from` Hz, a broad one counts too."""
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
    """Partials at a multiple of the mains frequency that are never much above their usual level.

    A trill or a repeated note is as steady, and many keys lie near some high multiple. So the
    lines count only if one of them lies exactly on a low multiple.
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


def find_partials(audio: Audio) -> Partials:
    """Spectral peaks from 100 Hz up that stand clear of the noise, less mains hum."""
    samples = audio.resample(_RATE).samples if audio.duration >= _SHORTEST else audio.samples[:0]
    n_frames = 1 + len(samples) // _HOP
    for wide_from in _LOW, _RUMBLE:  # look again before a recording is called toneless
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
    """Sums over frames that tell the tuning. Those of consecutive blocks of audio add up.

    Each low partial is a vector whose angle is its distance from the nearest key. High partials
    are left out: the stiffness of the strings makes them sharp.
    """

    by_magnitude: complex = 0j  # weighted by magnitude, so that the clearest partials count most
    magnitude: float = 0.0  # the sum of those weights
    by_frame: complex = 0j  # weighted by their share of a frame, so that no moment stands out
    n_frames: int = 0  # that have any partial, low or high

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
        """A vector no longer than 1 for `vote_to_tuning`, or 0 if the evidence is too little."""
        needed = np.clip(_AGREEING_SHARE * self.n_frames, *_AGREEING_FRAMES)
        if abs(self.by_frame) < needed:
            return 0j
        if abs(vote_to_tuning(self.by_magnitude * self.by_frame.conjugate())) > SAME_TUNING:
            return self.by_frame / self.n_frames  # something brief and loud leads the other sum
        return self.by_magnitude / self.magnitude


def tuning_vote(partials: Partials) -> complex:
    """The vote of one whole recording."""
    return TuningEvidence.of(partials).vote


def vote_to_tuning(vote: complex) -> float:
    """The tuning in semitones from A = 440 Hz, from -0.5 to 0.5."""
    return float(np.angle(vote) / (2 * np.pi))


def plays_several_keys(partials: Partials) -> bool:
    """Whether the strongest partial visits enough pitch classes to speak for the whole piano."""
    order = np.lexsort((-partials.magnitude, partials.frame))
    strongest = order[np.unique(partials.frame[order], return_index=True)[1]]
    if not len(strongest):
        return False
    levels = partials.magnitude[strongest]
    loud = levels > 0.1 * np.quantile(levels, 0.8)  # not the largest, which may be a thump
    pitch = hz_to_pitch(partials.frequency[strongest[loud]])
    return len(np.unique(np.rint(pitch - vote_to_tuning(tuning_vote(partials))) % 12)) >= 4
