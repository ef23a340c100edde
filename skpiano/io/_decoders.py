"""Audio decoders behind one interface: libsndfile for its own formats, FFmpeg for the rest."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np
import soundfile

_BLOCK = 2**14
_SNDFILE_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b"caff", b".snd")
# Containers that hold their own sound. Playlists, which would open other files, are left out.
_FFMPEG_FORMATS = "aac,aiff,asf,avi,caf,flac,matroska,mov,mp3,ogg,wav"
_UNKNOWN_LENGTH = 2**62
_LONGEST_HEADER = 2**13


class SndfileDecoder:
    """Iterates over ``(n_samples, n_channels)`` blocks; `damaged` is then known."""

    def __init__(self, file: BinaryIO, stack: ExitStack) -> None:
        # soundfile cannot encode a name that is not valid UTF-8, as old archives leave them.
        name = file.name if os.name == "nt" else os.fsencode(file.name)
        self.sound = stack.enter_context(soundfile.SoundFile(name))
        self.sr: int = self.sound.samplerate
        self.claimed_seconds: float = self.sound.frames / self.sr
        # libsndfile trims a header's claim to the file's size, and says so only in its log.
        log = self.sound.extra_info
        sizes = re.findall(r"(?:data|SSND|Riff size) +: (\d+) \(should be (\d+)\)", log)
        self.damaged = "lacks an end-of-stream" in log or any(
            int(real) + 1 < int(claimed) < 2**32 - 1 for claimed, real in sizes
        )

    def __iter__(self) -> Iterator[np.ndarray]:
        try:
            while len(block := self.sound.read(_BLOCK, "float32", always_2d=True)):
                yield block
            self.damaged |= self.sound.tell() < self.sound.frames
        except soundfile.LibsndfileError:
            self.damaged = True


class FFmpegDecoder:
    """The same for the first sound track of whatever else FFmpeg reads."""

    def __init__(self, file: BinaryIO, stack: ExitStack) -> None:
        import av

        options = {"format_whitelist": _FFMPEG_FORMATS, "protocol_whitelist": "none"}
        try:
            self.container = stack.enter_context(
                av.open(file, "r", container_options=options, metadata_errors="ignore")
            )
        except (av.FFmpegError, OSError) as error:
            raise ValueError("it is not audio in a known format, or its header is lost") from error
        if not self.container.streams.audio:
            raise ValueError("it has no sound track")
        self.stream = self.container.streams.audio[0]
        if self.stream.codec_context is None or not self.stream.rate:
            raise ValueError("it is not audio in a known format")
        self.sr: int = self.stream.rate
        self.claimed_seconds = self._stated_seconds()
        self.damaged = False

    def _stated_seconds(self) -> float:
        """The length that the file states, or 0 where FFmpeg could only guess by the bit rate."""
        kind = self.container.format.name
        if kind == "aac" or (kind == "mp3" and not self.stream.start_time):  # no encoder's header
            return 0.0
        if kind.startswith("matroska") and len(self.container.streams) == 1:
            return max((self.container.duration or 0) - (self.container.start_time or 0), 0) / 1e6
        return float((self.stream.duration or 0) * (self.stream.time_base or 0))

    def __iter__(self) -> Iterator[np.ndarray]:
        import av

        seconds = 0.0
        to_float = av.AudioResampler("fltp", rate=self.sr, frame_size=_BLOCK)
        try:
            for frame in self.container.decode(self.stream):
                seconds += frame.samples / frame.sample_rate
                yield from (block.to_ndarray().T for block in to_float.resample(frame))
        except (av.FFmpegError, OSError):
            # After the stated length, it is only padding or a tag such as lyrics.
            self.damaged = not 0 < self.claimed_seconds < seconds + 0.1
        yield from (block.to_ndarray().T for block in to_float.resample(None))
        self.damaged |= seconds < self.claimed_seconds - 0.25


def open_decoder(file: BinaryIO, stack: ExitStack) -> SndfileDecoder | FFmpegDecoder:
    """Choose by content, not by name.

    MP3 goes to FFmpeg, because libsndfile stops at its guess of the length where a file of
    variable bit rate has no index.
    """
    file.seek(0)
    magic = file.read(4)
    file.seek(0)
    if not magic:
        raise ValueError("the file is empty")
    if magic in _SNDFILE_MAGIC:
        try:
            decoder = SndfileDecoder(file, stack)
            # A recorder that stops abruptly leaves a length of 0, and FFmpeg reads on past it.
            unfinished = magic == b"RIFF" and not decoder.sound.frames
            unfinished &= os.fstat(file.fileno()).st_size > _LONGEST_HEADER
            if decoder.sound.frames < _UNKNOWN_LENGTH and not unfinished:
                return decoder
        except (soundfile.LibsndfileError, TypeError):  # the latter for a name ending in .raw
            pass  # FFmpeg knows more codecs in the same containers
        file.seek(0)
    return FFmpegDecoder(file, stack)
