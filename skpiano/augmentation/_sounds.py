"""The sounds that a user gives to an augmentation, such as rooms and noises."""

import os
from collections.abc import Iterable
from typing import Any

from numpy.random import Generator

from .._utils import as_caller_sees
from ..containers import Audio
from ..io import as_audio, check_recordings, find_audio, name_of
from ._random import pick


def list_sounds(sounds: Any, name: str) -> list[Any]:
    """List the paths and `Audio` in a folder, a file or a sequence. `name` is the parameter's."""
    if isinstance(sounds, str | os.PathLike):
        path = as_caller_sees(sounds)
        found: list[Any] = [path] if os.path.isfile(path) else find_audio(path)
    elif isinstance(sounds, Audio):
        found = [sounds]
    elif isinstance(sounds, Iterable):
        found = check_recordings(sounds, None)
    else:
        raise TypeError(f"{name} must be a folder or a sequence of recordings; got {sounds!r}.")
    if not found:
        raise ValueError(f"{name} holds no recording: {sounds!r}.")
    return found


def pick_sound(sounds: Any, name: str, sr: int, rng: Generator) -> tuple[Audio, str]:
    """Read one of the sounds at the rate `sr`, and return it with its name for messages."""
    index, sound = pick(list(enumerate(list_sounds(sounds, name))), rng)
    audio, label = as_audio(sound, sr), f"{name_of(sound, index)} in {name}"
    if not audio.samples.any():
        raise ValueError(f"Cannot use {label}: it is silent.")
    return audio, label
