"""Noticing what spoils a transcription although it decodes well: clipping and timecode."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np

from ._blocks import Block

PICKING = (
    "To pick a channel or a sound track, pass --channel N or --track N to the command, or "
    "channel=N or track=N to Audio.read. Both count from 0."
)
NO_NOTES = "There is sound in {}, but no notes were found. Is the piano elsewhere? " + PICKING
_SILENT = 2e-4  # samples that stay within this range are nothing but dither

# The magnitudes of samples are counted in bins that are the leading bits of their float32, of which
# there are 32 to an octave.
_BINS_IN_OCTAVE, _DROPPED_BITS = 32, 18
_N_BINS = 2 ** (31 - _DROPPED_BITS)
_LOWEST_BIN = (127 - 12) * _BINS_IN_OCTAVE  # it takes all magnitudes up to 2 ** -12
_STRIDE = 7  # only one in so many samples is counted
_FEWEST_COUNTED, _FEWEST_CLIPPED = 1000, 100  # with fewer samples, a pile may be chance
# A pile at the top is clipping if it is narrow and tall, or broad and large. Each kind has its half
# width, the factor by which it is denser than its flank, and its least share of all samples.
_PILES = (0.025, 3.0, 0.005), (0.07, 1.2, 0.04)
_LOWEST_CLIPPING = 0.03  # a pile at a lower level is more likely the waveform of a hum
_TONE_FOOT = 0.85  # a sine's magnitudes are less dense at the foot than this share of the flank

_TIMECODE_WINDOW = 0.06  # seconds, which hold a whole frame of linear timecode
_FEWEST_BITS = 1500  # in a second; it has 80 in a frame, and at least 24 frames
_SQUARENESS = 0.87  # its mean magnitude is above this share of its RMS; that of noise is 0.8
_CLEAN_SQUARENESS = 0.95  # no sum of a few sines gets above this share
# Between its zero crossings, a 0 is one long pulse and a 1 is two short ones. Here a long pulse is
# the byte 1 and a short one the byte 0. Each frame ends in the bits 0011111111111101.
_BITS = re.compile(rb"\0?(\x01|\0\0)*\0?")
_SYNC = b"\1\1" + bytes(24) + b"\1\0\0"


def _is_timecode(samples: np.ndarray, sr: int) -> bool:
    """Tell whether a channel ends in linear timecode, as SMPTE 12M defines it."""
    wave = samples[-round(_TIMECODE_WINDOW * sr) :]
    wave = wave - float(wave.sum()) / len(wave)
    squareness = float(np.abs(wave).sum()) / (math.sqrt(len(wave) * float(wave @ wave)) or 1)
    # A note that fades into the last bit of its samples is a square wave too.
    if not squareness > _SQUARENESS or not is_audible(wave):
        return False
    widths = np.diff(np.flatnonzero(np.diff(wave > 0)))
    is_long = widths > 0.7 * widths.max(initial=0)
    if not len(widths) > _FEWEST_BITS * len(wave) / sr > 20 or not 0.15 < is_long.mean() < 0.95:
        return False
    pulses = is_long.tobytes()
    return bool(_BITS.fullmatch(pulses)) and (squareness > _CLEAN_SQUARENESS or _SYNC in pulses)


def is_audible(samples: np.ndarray) -> bool:
    return len(samples) > 0 and bool(np.ptp(samples) > _SILENT)


def holds_sound(blocks: Iterable[Block]) -> bool:
    """Tell whether any channel holds something other than silence or timecode."""
    coded: set[int] = set()
    for samples, sr, *_ in blocks:
        audible = {i for i, channel in enumerate(samples.T) if is_audible(channel)} - coded
        coded |= {i for i in audible if _is_timecode(samples[:, i], sr)}
        if audible - coded:
            return True
    return False


def _clipped_share(counts: np.ndarray) -> float:
    """Estimate the share of the samples that are clipped, from the counts of their magnitudes.

    In music, a magnitude is the rarer the larger it is. Clipping piles samples up at the top, and
    that pile stays if the sound is turned down or encoded afterwards. A pure tone has such a pile
    too, but its magnitudes get more frequent all the way up to it.
    """
    top = int(np.flatnonzero(counts).max(initial=0))
    below_top = counts[max(top - 2 * _BINS_IN_OCTAVE, 0) : top]
    if counts.sum() < _FEWEST_COUNTED or top < _LOWEST_BIN + 4 * _BINS_IN_OCTAVE:
        return 0.0
    if np.mean(below_top > 0) < 0.7:  # a signal with a few values
        return 0.0
    edges = (np.arange(top + 2, dtype=np.int32) << _DROPPED_BITS).view(np.float32).astype(float)
    below = np.append(0, np.cumsum(counts[: top + 1]))

    def density(level: np.ndarray | float, low: float, high: float) -> np.ndarray:
        ends = (np.interp(level * factor, edges, below) for factor in (high, low))
        return np.subtract(*ends) / (high - low)

    levels = edges[top - _BINS_IN_OCTAVE : top + 1]  # an encoder may overshoot the pile
    flank, foot = density(levels, 0.65, 0.85), density(levels, 0.2, 0.5)
    for width, height, least in _PILES:
        pile = density(levels, 1 - width, 1 + width)
        n_clipped = below[-1] - np.interp((1 - width) * levels, edges, below)
        # A tone that swells and fades has a large pile that is not tall.
        is_pile = pile > np.clip(0.6 + 5 * n_clipped / below[-1], height, height + 1) * flank
        is_pile &= levels > _LOWEST_CLIPPING
        is_pile &= n_clipped > max(least * below[-1], _FEWEST_CLIPPED)
        best = np.argmax(pile - flank)
        is_tone = (foot < _TONE_FOOT * flank) & (pile < 2 * (height * flank + foot))
        if is_pile[best] and foot[best] and not is_tone[best]:
            return float(n_clipped[best] / below[-1])
    return 0.0


class ClippingMeter:
    """Counts the samples of one recording, a block at a time, to warn if they are clipped."""

    def __init__(self) -> None:
        self.counts = np.zeros(_N_BINS, np.int64)

    def add(self, samples: np.ndarray) -> Self:
        if len(samples):
            some = np.ascontiguousarray(samples[::_STRIDE].T, np.float32)
            for channel in some.reshape(-1, some.shape[-1]):
                level = float(channel.sum()) / len(channel)
                is_offset = level**2 * len(channel) > 0.1 * float(channel @ channel)  # no chance
                bins = np.abs(channel - level * is_offset).view(np.int32) >> _DROPPED_BITS
                counts = np.bincount(np.maximum(bins - _LOWEST_BIN, 0))
                self.counts[_LOWEST_BIN : _LOWEST_BIN + len(counts)] += counts
        return self

    def warn(self, name: str) -> None:
        if share := _clipped_share(self.counts):
            warnings.warn(
                f"{name} is clipped: about {share:.0%} of its samples are cut off at the top. The "
                "distortion causes wrong notes, so record at a lower level if you can.",
                stacklevel=3,
            )


def without_timecode(blocks: Iterable[Block], name: str) -> Iterator[Block]:
    """Silence each channel once it carries timecode, unless all do, and warn of that."""
    coded: set[int] = set()
    for block in blocks:
        channels = range(block.samples.shape[1] if len(block.samples) else 0)
        with np.errstate(invalid="ignore", over="ignore"):  # the mixing refuses NaN
            new = {i for i in channels if _is_timecode(block.samples[:, i], block.sr)} - coded
        coded |= new
        has_others = not coded.issuperset(channels)
        if new:
            warnings.warn(
                f"Channel {min(new)} of {name} carries timecode"
                f"{', and is left out' * has_others}. {PICKING}",
                stacklevel=2,
            )
        if coded and has_others:
            kept = np.array([i not in coded for i in channels])
            block = block._replace(samples=block.samples * kept)
        yield block


def inspected(blocks: Iterable[Block], name: str) -> Iterator[Block]:
    """Pass the blocks on `without_timecode`, and warn at their end if they are clipped."""
    meter = ClippingMeter()
    for block in without_timecode(blocks, name):
        yield block
        meter.add(block.samples)
    meter.warn(name)
