"""Turning whatever is passed as recordings, features, labels or weights into checked lists."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._utils import every_nth, row_blocks
from ..containers import N_KEYS, Audio, Evidence, Features, Notes
from ._audio import join_audio, read_audio, resample
from ._feature_tables import table_to_features
from ._inspection import ClippingMeter
from ._limits import check_duration
from ._notes import read_notes
from ._sources import is_transient

_ONE_RECORDING = (str, os.PathLike, Audio, Features, Notes, Evidence)
_LATE_LABELS = 1.0  # seconds by which a note may start after the audio ends, without a warning


def _is_pair(item: Any) -> bool:
    """Tell whether an item is a ``(samples, sr)`` pair."""
    is_two = isinstance(item, tuple | list) and len(item) == 2
    return is_two and isinstance(item[1], Real) and not isinstance(item[0], Real)


def _refuse_batch(shape: tuple[int, ...], name: str) -> None:
    """Raise a ValueError if an array of this shape may hold several clips.

    The usual advice for a lone array is to wrap it in a list. That would be wrong here, because the
    clips would then be mixed as the channels of one recording.
    """
    if len(shape) == 2 and (shape[1] <= 2 or (name != "X" and shape[1] == N_KEYS)):
        return  # the channels of one recording, or one piano roll
    if len(shape) < 2:
        return
    if shape[0] <= 2 and len(shape) == 2:
        otherwise = f"If they are the channels of one recording, wrap it in a list: [{name}]."
    else:
        otherwise = "For the channels of one recording, pass [Audio(samples, sr)]."
    raise ValueError(
        f"{name} must be a sequence with one item per recording, but is one array of shape "
        f"{shape}. If its rows are separate clips, pass list({name}), or [(clip, sr) for clip in "
        f"{name}] to state their sampling rate. {otherwise}"
    )


def as_recording_list(items: Any, name: str = "X") -> list[Any]:
    """Convert the input to a list with one item for each recording, without checking the items.

    A lone recording raises an error that says to wrap it. `name` is what messages call the input.
    """
    is_numeric = isinstance(items, np.ndarray) and items.dtype.kind in "biuf"
    if is_numeric or (_is_pair(items) and hasattr(items[0], "shape")):
        _refuse_batch(tuple((items if is_numeric else items[0]).shape), name)
    if isinstance(items, _ONE_RECORDING) or is_numeric or _is_pair(items) or is_transient(items):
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
    """Name a recording in a message: by its path if it has one, or else by its index."""
    return os.fspath(item) if isinstance(item, str | os.PathLike) else f"recording {index}"


def holds_recordings(items: Any) -> bool:
    """Tell whether the input has an item for each recording, or else a row for each frame."""
    if isinstance(items, _ONE_RECORDING):
        return True
    if getattr(items, "ndim", 1) != 1 or not isinstance(items, Iterable):
        return False
    first = next(iter(items), 0)
    if isinstance(first, str):  # a path has an ending such as ".wav", unlike a label such as "C4"
        return bool(os.path.splitext(first)[1][1:2].isalpha())
    is_audio = _is_pair(first) or is_transient(first)
    return isinstance(first, _ONE_RECORDING) or is_audio or np.ndim(first) == 2


def is_bare_array(item: Any) -> bool:
    """Tell whether a recording is given as samples without their sampling rate."""
    return not (isinstance(item, _ONE_RECORDING) or _is_pair(item) or is_transient(item))


def rereadable(X: Any) -> list[Any]:
    """List the recordings, and decode any that can be read only once, such as a pipe.

    An estimator needs this if it passes the same recordings to several others.
    """
    return [read_audio(item) if is_transient(item) else item for item in as_recording_list(X)]


def check_recordings(X: Any, sr: int | None) -> list[Any]:
    """Convert the input of a front end to a list of paths and `Audio`.

    Bare arrays are taken to be at the rate `sr`. Paths are not read yet.
    """
    recordings = []
    for i, item in enumerate(as_recording_list(X)):
        if isinstance(item, Real):
            raise ValueError("X is a list of samples. For one recording, wrap it in a list: [X].")
        if isinstance(item, Features | Notes):
            raise TypeError(f"Recording {i} is {type(item).__name__}, where audio is expected.")
        if is_transient(item):  # a pipe can be read only once, and cannot be sent to a worker
            item = read_audio(item)
        elif not isinstance(item, str | os.PathLike | Audio):
            try:
                if not _is_pair(item) and sr is None:
                    raise ValueError("Its sampling rate is unknown; pass (samples, sr).")
                item = Audio(*(item if _is_pair(item) else (item, sr)))
                check_duration(item.duration)
                ClippingMeter().add(item.samples).warn(f"Recording {i}")
            except ValueError as error:
                raise ValueError(f"Cannot use recording {i}: {error}") from error
        recordings.append(item)
    return recordings


def as_audio(recording: Any, sr: int | None) -> Audio:
    """Load one item of `check_recordings`, remove any DC offset, and resample it to `sr`."""
    audio = recording if isinstance(recording, Audio) else read_audio(recording, sr)
    if n_samples := len(audio.samples):
        total = sum(block.sum(dtype=np.float64) for block in row_blocks(audio.samples))
        level = np.float32(total / n_samples)
        sample = every_nth(audio.samples, 1 + n_samples // 2**20)
        if abs(level) > 0.05 * sample.std():  # a smaller mean arises by chance
            audio = join_audio((block - level for block in row_blocks(audio.samples)), audio.sr)
    return resample(audio, sr or audio.sr)


def check_features(X: Any) -> list[Features]:
    """Convert the input of an estimator to a list with one `Features` for each recording."""
    features = [table_to_features(item) for item in as_recording_list(X)]
    for i, item in enumerate(features):
        if not isinstance(item, Features):
            raise TypeError(
                f"Recording {i} is {type(item).__name__}, where Features are expected. Put a front "
                "end such as CQTTransformer before the estimator in a Pipeline, or wrap a matrix "
                "of your own as Features(values, frame_rate)."
            )
    return features


def _is_bare_roll(item: Any) -> bool:
    """Tell whether the labels of a recording are a plain matrix, which has no frame rate."""
    return not isinstance(item, _ONE_RECORDING) and np.ndim(item) == 2


def _roll_to_notes(roll: Any, frames: Features | None, name: str) -> Notes:
    values = np.asarray(roll.toarray() if hasattr(roll, "toarray") else roll)
    if values.shape[1] != N_KEYS or not np.isin(values, (0, 1)).all():
        raise ValueError(
            f"{name} has the shape {values.shape}, and is no piano roll: that is (n_frames, 88), "
            "from A0 to C8, and holds only 0 and 1."
        )
    if isinstance(roll, Features):
        return Notes.from_roll(values, roll.frame_rate)
    # The lengths may differ by one, as front ends disagree on whether the very end gets a frame.
    if frames is not None and abs(len(values) - len(frames)) <= 1:
        return Notes.from_roll(values, frames.frame_rate)
    unlike = "" if frames is None else f", while its recording has {len(frames)}"
    raise ValueError(
        f"The frame rate of {name} is unknown: it is a bare piano roll of {len(values)} frames"
        f"{unlike}. Pass it as Features(roll, frame_rate)."
    )


def check_targets(
    y: Any,
    n_recordings: int | None = None,
    name: str = "y",
    frames: Sequence[Features] | None = None,
) -> list[Notes]:
    """Convert labels to a list with one `Notes` for each recording.

    Paths are read, and piano rolls are converted. A roll that is a plain matrix gets the frame rate
    of its recording's features in `frames`, provided that it is as long as they are.
    """
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    targets = as_recording_list(list(y) if getattr(y, "ndim", 1) == 3 else y, name)
    if n_recordings is not None and len(targets) != n_recordings:
        raise ValueError(f"Got {n_recordings} recording(s), but {name} has {len(targets)}.")
    for i, item in enumerate(targets):
        if isinstance(item, str | os.PathLike):
            targets[i] = read_notes(item)
        elif isinstance(item, Features) or _is_bare_roll(item):
            targets[i] = _roll_to_notes(item, None if frames is None else frames[i], f"{name}[{i}]")
        elif not isinstance(item, Notes):
            raise TypeError(
                f"{name}[{i}] is {type(item).__name__}, where Notes, the path of an annotation "
                "file or a piano roll is expected."
            )
    return targets


def check_targets_for(estimator: Any, X: Any, y: Any) -> list[Notes]:
    """Convert the labels `y` as `check_targets` does, to score a fitted estimator on `X`.

    A roll that is a plain matrix gets the frame rate of the features in `X`. If `X` is audio, the
    estimator has to be run to find that rate.
    """
    X = [table_to_features(item) for item in as_recording_list(X)]
    if all(isinstance(item, Features) for item in X):
        return check_targets(y, len(X), frames=X)
    has_bare_rolls = isinstance(y, Sequence | np.ndarray) and any(map(_is_bare_roll, y))
    frames = estimator.decision_function(X) if has_bare_rolls else None
    return check_targets(y, len(X), frames=frames)


def check_weights(sample_weight: Any, n_recordings: int) -> np.ndarray:
    """Check the weights of the recordings and return them, or ones if they are None."""
    if sample_weight is None:
        return np.ones(n_recordings)
    weights = np.asarray(sample_weight, dtype=float)
    if weights.shape != (n_recordings,):
        raise ValueError(
            f"sample_weight must hold one weight for each of the {n_recordings} recording(s); got "
            f"shape {weights.shape}."
        )
    if not np.isfinite(weights).all() or (weights < 0).any() or not weights.any():
        raise ValueError("sample_weight must be finite and not negative, and not all zero.")
    return weights


def fit_to_length(notes: Notes, seconds: float, name: str) -> Notes:
    """Drop the notes outside the keyboard, and cut the others off at the end of the recording.

    A warning tells if the notes go on for much longer than the `seconds` of the recording `name`.
    """
    if notes.onset.max(initial=0) > seconds + _LATE_LABELS:
        warnings.warn(
            f"The labels of {name} run to {notes.end:.1f} s, far past the end of its audio at "
            f"{seconds:.1f} s. The excess is left out; check that they belong together.",
            stacklevel=2,
        )
    return notes.on_keyboard().crop(0, seconds)
