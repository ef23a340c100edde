"""Mixing decoded blocks down to one channel, and resampling them to one rate."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

import numpy as np
import soxr

from ..containers import Audio, mix_weights
from ._blocks import Block


def covariance_of(samples: np.ndarray) -> np.ndarray:
    """Compute the covariance of a block's channels as a sum, so that blocks can be added."""
    channels = np.ascontiguousarray(samples.T)
    centred = channels - channels.mean(axis=1, keepdims=True)
    return (centred @ centred.T).astype(np.float64)


def _mix(
    blocks: Iterable[Block], survey: Callable[[int], np.ndarray] | None
) -> Iterator[np.ndarray]:
    """Yield the mean of the channels of each block, unless they would cancel in it.

    The channels of a single note can cancel by chance. So when the blocks so far seem to cancel,
    ``survey(n_channels)`` gives the covariance of the whole file, which settles the weights. A pipe
    cannot be surveyed, and uses the weights that suit its blocks so far. Whenever the weights
    change, one block fades from the old to the new.
    """
    heard: np.ndarray | float = 0.0
    weights, is_settled = None, False
    for samples, *_ in blocks:
        if not max(samples.max(), -samples.min()) < 1e12:
            raise ValueError("it contains NaN, infinity or absurdly large samples")
        if samples.shape[1] == 1:
            yield samples[:, 0]
            continue
        previous = weights
        if weights is None or not is_settled:
            heard = heard + covariance_of(samples)
            weights = mix_weights(np.asarray(heard))
            if survey and (weights < 0).any():
                weights, is_settled = mix_weights(survey(len(weights))), True
            if previous is not None and weights @ previous < 0:
                weights = -weights
        mono = samples @ weights
        if previous is not None and (weights != previous).any():
            mono += np.linspace(1, 0, len(mono), dtype=np.float32) * (samples @ previous - mono)
        yield mono


def _resample(blocks: Iterable[np.ndarray], source_sr: int, sr: int) -> Iterator[np.ndarray]:
    stream, level = soxr.ResampleStream(source_sr, sr, 1), None
    for mono in blocks:
        if level is None:
            # The resampler would ring at the file's ends if it got a DC offset, so that is
            # subtracted before it and added back after it.
            level = mono.mean()
        yield stream.resample_chunk(mono - level) + level
    if level is not None:
        yield stream.resample_chunk(np.empty(0, np.float32), last=True) + level


def to_mono(
    blocks: Iterable[Block], sr: int | None, survey: Callable[[int], np.ndarray] | None
) -> Iterator[tuple[np.ndarray, int]]:
    """Yield blocks of mono samples with their rate, which is `sr` or else the first block's."""
    for (source_sr, _), run in groupby(blocks, lambda block: (block.sr, block.samples.shape[1])):
        Audio((), source_sr)  # checks the rate
        sr = sr or source_sr
        yield np.empty(0, np.float32), sr
        mixed = _mix((block for block in run if len(block.samples)), survey)
        for mono in mixed if sr == source_sr else _resample(mixed, source_sr, sr):
            yield mono, sr
