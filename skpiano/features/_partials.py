"""The clear partials of a recording, which show its tuning and whether it holds any tone."""

from typing import NamedTuple

import numpy as np

from .._utils import iter_blocks
from ..containers import Audio, hz_to_pitch
from ._grid import spectra

_RATE, _WINDOW, _HOP = 16000, 4096, 2048
_BAND = 32  # bins that share one estimate of the noise floor
_PROMINENCE = 10  # a partial stands 20 dB above that floor, which noise does not reach by chance
_SHORTEST = 0.07  # seconds; less is too short to tell a key


class Partials(NamedTuple):
    frame: np.ndarray
    frequency: np.ndarray
    magnitude: np.ndarray


def _peaks(spectrum: np.ndarray, first_frame: int) -> np.ndarray:
    spectrum = spectrum[:, :-1]
    medians = np.median(spectrum.reshape(len(spectrum), -1, _BAND), axis=2)
    # The highest floor nearby, or a steep slope of noise would pass for a peak.
    floor = np.maximum(medians, np.maximum(np.roll(medians, 1, 1), np.roll(medians, -1, 1)))
    floor = np.maximum(floor, 1e-4 * spectrum.max(axis=1, keepdims=True)).repeat(_BAND, axis=1)
    inner = spectrum[:, 1:-1]
    is_peak = (inner > spectrum[:, :-2]) & (inner >= spectrum[:, 2:])
    frame, index = np.nonzero(is_peak & (inner > _PROMINENCE * floor[:, 1:-1]))
    left, top, right = (np.log(spectrum[frame, index + i] + 1e-30) for i in range(3))
    shift = (right - left) / (2 * np.maximum(2 * top - left - right, 1e-9))  # top of a parabola
    return np.array([frame + first_frame, (index + 1 + shift) * _RATE / _WINDOW, np.exp(top)])


def _is_hum(partials: Partials, n_frames: int) -> np.ndarray:
    """Partials at a multiple of the mains frequency that are never much above their usual level."""
    hum = np.zeros(len(partials.frame), bool)
    for mains in (50, 60):
        order = np.rint(partials.frequency / mains)
        near = np.abs(partials.frequency - order * mains) < 1.5 + 0.1 * order
        for k in np.unique(order[near]):
            line = near & (order == k)
            level = partials.magnitude[line]
            if len(level) > n_frames / 2 and level.max() < 1.5 * np.median(level):
                hum |= line
    # Weaker lines of a hum rise above the noise only now and then.
    if hum.any():
        hum |= partials.magnitude < 0.5 * partials.magnitude[hum].max()
    return hum


def find_partials(audio: Audio) -> Partials:
    """Spectral peaks from 100 Hz up that stand clear of the noise, less mains hum."""
    samples = audio.resample(_RATE).samples if audio.duration >= _SHORTEST else audio.samples[:0]
    n_frames = 1 + len(samples) // _HOP
    found = np.hstack(
        [
            _peaks(spectra(samples, frames, _HOP, _WINDOW, _WINDOW), frames.start)
            for frames, _ in iter_blocks(n_frames, 256)
        ]
    )
    return Partials(*found[:, ~_is_hum(Partials(*found), n_frames) & (found[1] > 100)])


def tuning_vote(partials: Partials) -> complex:
    """A vector whose angle is the partials' mean distance from the nearest key.

    High partials are left out: the stiffness of the strings makes them sharp.
    """
    low = partials.frequency < 1200
    turns = np.exp(2j * np.pi * hz_to_pitch(partials.frequency[low]))
    weights = partials.magnitude[low]
    return complex(turns @ weights / weights.sum()) if low.any() else 0j


def vote_to_tuning(vote: complex) -> float:
    """The tuning in semitones from A = 440 Hz, from -0.5 to 0.5."""
    return float(np.angle(vote) / (2 * np.pi))


def plays_several_keys(partials: Partials) -> bool:
    """Whether the strongest partial visits enough pitch classes to speak for the whole piano."""
    order = np.lexsort((-partials.magnitude, partials.frame))
    strongest = order[np.unique(partials.frame[order], return_index=True)[1]]
    loud = partials.magnitude[strongest] > 0.1 * partials.magnitude.max(initial=0)
    pitch = hz_to_pitch(partials.frequency[strongest[loud]])
    return len(np.unique(np.rint(pitch - vote_to_tuning(tuning_vote(partials))) % 12)) >= 4
