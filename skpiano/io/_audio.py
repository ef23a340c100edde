"""Audio files to mono samples, block by block, so that only the result is ever in memory."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr

from ..containers import Audio, mix_weights
from ._decoders import open_decoder
from ._files import PathLike, atomic_write, open_input
from ._limits import check_duration

_ENDINGS = "aac aif aifc aiff caf flac m4a mka mkv mov mp3 mp4 oga ogg opus wav webm wma"
AUDIO_SUFFIXES = frozenset(f".{ending}" for ending in _ENDINGS.split())
_MP3_RATES = 8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000
_WRITTEN = {
    ".aif": ("AIFF", "PCM_24"),
    ".aiff": ("AIFF", "PCM_24"),
    ".flac": ("FLAC", "PCM_24"),
    ".mp3": ("MP3", None),
    ".ogg": ("OGG", "VORBIS"),
    ".wav": ("WAV", "FLOAT"),
}


def _decode(
    file: BinaryIO, sr: int | None, weights: np.ndarray | None = None
) -> tuple[Audio, bool]:
    """The mix of the channels, and whether the file is damaged."""
    with ExitStack() as stack:
        decoder = open_decoder(file, stack)
        check_duration(decoder.claimed_seconds)
        sr = sr or decoder.sr
        Audio((), decoder.sr)  # checks the rate
        stream = soxr.ResampleStream(decoder.sr, sr, 1) if sr != decoder.sr else None
        parts = [np.empty(0, np.float32)]
        covariance: np.ndarray | None = None
        n_samples, level = 0, np.float32(0)
        for block in decoder:
            if not np.abs(block).max() < 1e12:
                raise ValueError("it contains NaN, infinity or absurdly large samples")
            channels = np.ascontiguousarray(block.T)
            centred = channels - channels.mean(axis=1, keepdims=True)
            covariance = (0.0 if covariance is None else covariance) + centred @ centred.T
            mono = channels.mean(axis=0) if weights is None else weights @ channels
            if not n_samples:
                level = mono.mean()  # set aside, or a DC offset would ring at the file's ends
            n_samples += len(mono)
            check_duration(n_samples / decoder.sr)
            parts.append(stream.resample_chunk(mono - level) + level if stream else mono)
        if stream:
            parts.append(stream.resample_chunk(parts[0], last=True) + level)
    if weights is None and covariance is not None and (mix_weights(covariance) < 0).any():
        parts.clear()
        return _decode(file, sr, mix_weights(covariance))
    return Audio(np.concatenate(parts), sr), decoder.damaged


def read_audio(path: PathLike, sr: int | None = None) -> Audio:
    """Decode a file to mono. A file that is cut off gives what is there, with a warning."""
    with open_input(path) as file:
        audio, damaged = _decode(file, sr)
        if damaged and not len(audio.samples):
            raise ValueError("it is cut off or damaged before its first samples")
    if damaged:
        warnings.warn(
            f"{path} is cut off or damaged; only {audio.duration:.2f} s could be read.",
            stacklevel=2,
        )
    return audio


def write_audio(audio: Audio, path: PathLike) -> None:
    """Write the format that the ending of `path` names."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITTEN:
        raise ValueError(f"Cannot write {path}: the ending must be one of {', '.join(_WRITTEN)}.")
    kind, subtype = _WRITTEN[suffix]
    if subtype != "FLOAT" and np.abs(audio.samples).max(initial=0) > 1:
        raise ValueError(f"Cannot write {path}: samples beyond 1 would clip. Use .wav, or scale.")
    if kind in ("FLAC", "MP3") and not len(audio.samples):  # libsndfile would write no header
        raise ValueError(f"Cannot write {path}: there are no samples. Use .wav.")
    if kind == "MP3" and audio.sr not in _MP3_RATES:
        raise ValueError(f"Cannot write {path}: MP3 has no rate of {audio.sr} Hz. Resample first.")
    with (
        atomic_write(path) as file,
        soundfile.SoundFile(file, "w", audio.sr, 1, subtype, format=kind) as sound,
    ):
        for start in range(0, len(audio.samples), 2**16):  # Vorbis crashes on one long write
            sound.write(audio.samples[start : start + 2**16])
