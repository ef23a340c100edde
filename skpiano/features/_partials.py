"""Finding the partials of a recording, which are the peaks that stand out of its spectrum.

They serve to measure the tuning of the piano, and to tell whether there is any tone at all.
"""

from typing import NamedTuple

import numpy as np

from .._utils import for_each_tile, iter_blocks, row_blocks, tiles_on_all_cores
from ..containers import Audio
from ..io import resample
from ._grid import spectra

PARTIAL_STEP = 0.128  # seconds from one frame to the next; the window is twice as long
LOWEST_PARTIAL = 100  # Hz
_RATE = 16000
_N_BINS = 2048  # they reach up to 8 kHz
_BIN_HZ = 1 / (2 * PARTIAL_STEP)
_TILE = 64  # frames that one thread analyses at once
_BAND = 32  # bins that share one estimate of the noise floor
# In the treble, the brief notes of a trill can fill a whole band and so raise its floor. There, the
# floor is also estimated over this many bins, and the lower estimate is used.
_WIDE_BAND = 128
TREBLE = 1200  # Hz at which the treble starts
_RUMBLE = 250  # Hz below which a room's noise slopes too steeply to be estimated in wide bands
_PROMINENCE = 10  # a partial stands 20 dB above that floor, which noise does not reach by chance
_SILENCE = 1e-7  # one step of 24-bit audio; a recording that stays below it counts as silent
_SHORTEST = 0.07  # seconds; in a shorter recording, no key can be recognised
# Any mains hum has a line among its first six harmonics, and no key lies exactly on one of them.
_LOW_HARMONICS = 6
# A partial is steady if its level is within a factor of _STEADY of what it was at each of these
# numbers of frames before. Hum and whine are steady, whereas a string is struck and dies away.
_LAGS = np.array([2, 4, 8])
_STEADY = 1.5


class Partials(NamedTuple):
    """Spectral peaks in the order of their frames, which are `PARTIAL_STEP` seconds apart."""

    frame: np.ndarray
    frequency: np.ndarray
    magnitude: np.ndarray
    is_steady: np.ndarray  # whether its level stays the same, as that of a machine does

    def select(self, which: np.ndarray) -> "Partials":
        return Partials(*(column[which] for column in self))


def _median(values: np.ndarray, size: int) -> np.ndarray:
    """Compute the median of each `size` columns. Sorting is quicker than ``np.median``."""
    ranked = np.sort(values.reshape(len(values), -1, size), axis=2)
    return (ranked[..., size // 2 - 1] + ranked[..., size // 2]) / 2


def _highest_nearby(levels: np.ndarray) -> np.ndarray:
    """Raise the level of each band to that of its neighbours, if they are higher.

    Otherwise, noise that slopes steeply within a band would pass for a peak at the band's edge.
    """
    return np.maximum(levels, np.maximum(np.roll(levels, 1, 1), np.roll(levels, -1, 1)))


def _peaks(spectrum: np.ndarray, wide_from: float) -> np.ndarray:
    """Mark the peaks that stand out of the noise.

    Above `wide_from` Hz the noise floor is also estimated in wide bands, so broad peaks count too.
    """
    medians = _median(spectrum, _BAND)
    floor = _highest_nearby(medians)
    wide = _highest_nearby(_median(medians, _WIDE_BAND // _BAND))
    wide = wide.repeat(_WIDE_BAND // _BAND, axis=1)
    treble = np.arange(floor.shape[1]) * _BAND * _BIN_HZ >= wide_from
    floor[:, treble] = np.minimum(floor, wide)[:, treble]
    floor = np.maximum(floor, 1e-4 * spectrum.max(axis=1, keepdims=True))
    is_peak = spectrum > (_PROMINENCE * floor).repeat(_BAND, axis=1)
    inner = spectrum[:, 1:-1]
    is_peak[:, 1:-1] &= (inner > spectrum[:, :-2]) & (inner >= spectrum[:, 2:])
    is_peak[:, [0, -1]] = False
    return is_peak


class PartialFinder:
    """Find the partials of one recording at the rate `sr`, in consecutive blocks of frames."""

    def __init__(self, sr: int, wide_from: float = TREBLE) -> None:
        self.hop, self.wide_from = round(PARTIAL_STEP * sr), wide_from
        self.bin_hz = sr / (2 * self.hop)
        self.past = np.empty((0, _N_BINS), np.float32)  # the spectra of the last frames
        self.n_frames = 0

    def push(self, samples: np.ndarray, frames: slice) -> Partials:
        """Analyse the next frames, which are centred on ``samples[:: self.hop][frames]``."""
        first, n_past = self.n_frames - len(self.past), len(self.past)
        n_new = frames.stop - frames.start
        spectrum = np.zeros((n_past + n_new, _N_BINS), np.float32)
        spectrum[:n_past], is_peak = self.past, np.empty((n_new, _N_BINS), bool)

        def work(tile: slice) -> None:
            own = slice(frames.start + tile.start, frames.start + tile.stop)
            new = spectra(samples, own, self.hop, 2 * self.hop, 2 * self.hop)[:, :_N_BINS]
            spectrum[n_past:][tile, : new.shape[1]] = new
            is_peak[tile] = _peaks(spectrum[n_past:][tile], self.wide_from)

        for_each_tile(work, n_new, _TILE)
        self.past, self.n_frames = spectrum[-_LAGS[-1] :], self.n_frames + n_new
        row, at = np.divmod(np.flatnonzero(is_peak), _N_BINS)
        row += n_past
        left, top, right = (np.log(spectrum[row, at + i] + 1e-30) for i in (-1, 0, 1))
        shift = (right - left) / (2 * np.maximum(2 * top - left - right, 1e-9))  # top of a parabola
        magnitude = np.exp(top)
        # Half the window of frame 0 lies before the recording, so no other is compared with it.
        earliest = np.minimum(row, 1 - first)
        ratio = spectrum[np.maximum(row - _LAGS[:, None], earliest), at] / magnitude
        is_steady = ((ratio < _STEADY) & (ratio > 1 / _STEADY)).all(axis=0)
        return Partials(row + first, (at + shift) * self.bin_hz, magnitude.astype(float), is_steady)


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
        for k in np.flatnonzero(np.bincount(order[near].astype(int)) > n_frames / 2):
            line = near & (order == k)
            level = partials.magnitude[line]
            if level.max() < _STEADY * np.median(level):
                lines |= line
                error = abs(np.median(partials.frequency[line]) - k * mains)
                has_low_line |= bool(k <= _LOW_HARMONICS and error < 0.5 + 0.1 * k)
        hum |= lines & has_low_line
    # Weaker lines of a hum rise above the noise only now and then.
    if hum.any():
        hum |= partials.magnitude < 0.5 * partials.magnitude[hum].max()
    return hum


def is_silent(audio: Audio) -> bool:
    """Tell whether a recording holds nothing but rounding errors."""
    return all(abs(block).max(initial=0) < _SILENCE for block in row_blocks(audio.samples))


def find_partials(audio: Audio) -> Partials:
    """Find the spectral peaks above 100 Hz that stand out of the noise and are not mains hum."""
    samples = resample(audio, _RATE).samples if audio.duration >= _SHORTEST else audio.samples[:0]
    for wide_from in TREBLE, _RUMBLE:  # if no peak is found, allow broad ones lower down too
        finder = PartialFinder(_RATE, wide_from)
        blocks = iter_blocks(1 + len(samples) // finder.hop, 256)
        with tiles_on_all_cores(uses_blas=False):
            parts = [finder.push(samples, frames) for frames, _ in blocks]
        found = Partials(*map(np.concatenate, zip(*parts, strict=True)))
        if len(found.frame):
            break
    return found.select(~_is_hum(found, finder.n_frames) & (found.frequency > LOWEST_PARTIAL))
