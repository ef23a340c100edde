"""Checks of the ``X`` and ``y`` that users pass to estimators and metrics."""

import os
import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..containers import Audio, Features, Notes
from ._audio import read_audio
from ._limits import check_duration
from ._notes import read_notes

_ONE_RECORDING = (str, os.PathLike, Audio, Features, Notes)
_LATE_LABELS = 1.0  # seconds past the end of the audio that are cut off without a word


def _is_pair(item: Any) -> bool:
    """Whether this is ``(samples, sr)``."""
    is_two = isinstance(item, tuple | list) and len(item) == 2
    return is_two and isinstance(item[1], Real) and not isinstance(item[0], Real)


def as_recording_list(items: Any, name: str = "X") -> list[Any]:
    """A list with an item per recording, of whatever kind."""
    is_numeric = isinstance(items, np.ndarray) and items.dtype.kind in "biuf"
    if isinstance(items, _ONE_RECORDING) or is_numeric or _is_pair(items):
        raise ValueError(
            f"{name} must be a sequence with one item per recording, but is a single "
            f"{type(items).__name__}. For one recording, wrap it in a list: [{name}]."
        )
    if not isinstance(items, Iterable) or isinstance(items, Mapping | set):
        raise TypeError(
            f"{name} must be a sequence with one item per recording; got {type(items).__name__}."
        )
    return list(items)


def name_of(item: Any, index: int) -> str:
    """How messages refer to a recording."""
    return os.fspath(item) if isinstance(item, str | os.PathLike) else f"recording {index}"


def holds_recordings(items: Any) -> bool:
    """Whether the input has an item per recording, as opposed to a row or label per frame."""
    if isinstance(items, _ONE_RECORDING):
        return True
    if getattr(items, "ndim", 1) != 1 or not isinstance(items, Iterable):
        return False
    first = next(iter(items), 0)
    if isinstance(first, str):  # a label such as "C4" has no ending
        return bool(os.path.splitext(first)[1][1:2].isalpha())
    return isinstance(first, _ONE_RECORDING) or _is_pair(first) or np.ndim(first) == 2


def check_recordings(X: Any, sr: int | None) -> list[Any]:
    """A list of paths and `Audio`. Bare arrays are taken to be at `sr`; files are not read yet."""
    recordings = []
    for i, item in enumerate(as_recording_list(X)):
        if isinstance(item, Real):
            raise ValueError("X is a list of samples. For one recording, wrap it in a list: [X].")
        if isinstance(item, Features | Notes):
            raise TypeError(f"Recording {i} is {type(item).__name__}, where audio is expected.")
        if not isinstance(item, str | os.PathLike | Audio):
            try:
                if not _is_pair(item) and sr is None:
                    raise ValueError("Its sampling rate is unknown; pass (samples, sr).")
                item = Audio(*(item if _is_pair(item) else (item, sr)))
                check_duration(item.duration)
            except ValueError as error:
                raise ValueError(f"Cannot use recording {i}: {error}") from error
        recordings.append(item)
    return recordings


def as_audio(recording: Any, sr: int | None) -> Audio:
    """One item of `check_recordings` at the rate `sr`, without any DC offset."""
    audio = recording if isinstance(recording, Audio) else read_audio(recording, sr)
    if len(audio.samples):
        level = np.float32(audio.samples.mean(dtype=np.float64))
        sample = audio.samples[:: 1 + len(audio.samples) // 2**20]
        if abs(level) > 0.05 * sample.std():  # less is the chance mean of the sound itself
            audio = Audio(audio.samples - level, audio.sr)
    return audio.resample(sr or audio.sr)


def check_features(X: Any) -> list[Features]:
    """A list with one `Features` per recording."""
    features = as_recording_list(X)
    for i, item in enumerate(features):
        if not isinstance(item, Features):
            raise TypeError(
                f"Recording {i} is {type(item).__name__}, where Features are expected. Put a front "
                "end such as CQTTransformer before the estimator in a Pipeline, or wrap a matrix "
                "of your own as Features(values, frame_rate)."
            )
    return features


def check_targets(y: Any, n_recordings: int | None = None, name: str = "y") -> list[Notes]:
    """A list with one `Notes` per recording; paths are read."""
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    targets = as_recording_list(y, name)
    if n_recordings is not None and len(targets) != n_recordings:
        raise ValueError(f"Got {n_recordings} recording(s), but {name} has {len(targets)}.")
    for i, item in enumerate(targets):
        if isinstance(item, str | os.PathLike):
            targets[i] = read_notes(item)
        elif not isinstance(item, Notes):
            raise TypeError(
                f"{name}[{i}] is {type(item).__name__}, where Notes or the path of an annotation "
                "file is expected."
            )
    return targets


def fit_to_length(notes: Notes, seconds: float, name: str) -> Notes:
    """The notes on the keyboard and within the recording, with a warning if many are not."""
    if notes.onset.max(initial=0) > seconds + _LATE_LABELS:
        warnings.warn(
            f"The labels of {name} run to {notes.end:.1f} s, far past the end of its audio at "
            f"{seconds:.1f} s. The excess is left out; check that they belong together.",
            stacklevel=2,
        )
    return notes.on_keyboard().crop(0, seconds)
