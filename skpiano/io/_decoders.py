"""Choosing a decoder by a file's content.

libsndfile decodes the undamaged files of the formats that it knows, and FFmpeg all others.
"""

import io
import os
from collections.abc import Iterator
from typing import Any

import soundfile

from ._blocks import BLOCK_SIZE, LIVE_BLOCK_SIZE, Block, CutOffError, opening
from ._headers import (
    WavHeader,
    check_ogg_pages,
    is_metadata,
    is_placeholder,
    is_tag,
    read_wav_header,
    runs_past_its_length,
    tag_size,
)
from ._joins import next_part, split_joined
from ._limits import check_duration
from ._sizes import starts_container, stated_size
from ._sources import Pipe, PipePart, Span

_SNDFILE_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b"caff", b".snd")
_UNKNOWN_LENGTH = 2**62
_LONGEST_EMPTY_FILE = 2**13
_SLACK = 16  # bytes by which programs get the size in a header wrong
_LARGEST_UNUSED = 0.25, 2**14  # the share and the number of a file's bytes that may hold no sound


class _ForwardFile(soundfile.SoundFile):
    """A sound file that claims not to be seekable.

    soundfile otherwise seeks after each read, which lands in the wrong place in a FLAC file that
    was cut from a longer one.
    """

    def seekable(self) -> bool:
        return False


def _with_ffmpeg(data: Span | PipePart, **options: Any) -> Iterator[Block]:
    from ._ffmpeg import FFmpegDecoder  # slow to import, and not needed for WAV or FLAC

    return iter(FFmpegDecoder(data, **options))


def _open_sndfile(data: Span) -> soundfile.SoundFile | None:
    """Open a file with libsndfile, or return None if FFmpeg should decode it instead.

    FFmpeg knows more codecs, and can read a file that does not state its length.
    """
    if data.peek(0, 4) not in _SNDFILE_MAGIC:
        return None
    source: Span | str | bytes = data.part()
    # Given a path that ends in .raw, soundfile would ignore the file's header.
    if data.path and not data.path.lower().endswith(".raw"):
        # soundfile cannot encode a name that is not valid UTF-8, which old archives can leave.
        source = data.path if os.name == "nt" else os.fsencode(data.path)
    try:
        sound = _ForwardFile(source)
    except soundfile.LibsndfileError:
        return None
    if sound.frames >= _UNKNOWN_LENGTH or (not sound.frames and data.size > _LONGEST_EMPTY_FILE):
        sound.close()
        return None
    return sound


def _with_sndfile(data: Span, track: int | None) -> Iterator[Block]:
    """Decode a file with libsndfile. If that stops early, FFmpeg decodes the rest."""
    if (sound := _open_sndfile(data)) is None:
        is_unfinished = data.peek(0, 4) == b"RF64" and not stated_size(data)
        yield from _with_ffmpeg(data, track=track, ignore_length=is_unfinished)
        return
    n_read, failed = 0, False
    with sound:
        check_duration(sound.frames / sound.samplerate)
        yield opening(sound.samplerate, sound.frames / sound.samplerate)
        try:
            while len(samples := sound.read(BLOCK_SIZE, "float32", always_2d=True)):
                n_read += len(samples)
                yield Block(samples, sound.samplerate)
        except soundfile.LibsndfileError:
            failed = True
        is_short = n_read < sound.frames
    if is_short:
        try:
            for block in _with_ffmpeg(data, starts_at_zero=failed and not n_read):
                if len(block.samples) > n_read:
                    yield block._replace(samples=block.samples[n_read:])
                n_read = max(n_read - len(block.samples), 0)
        except ValueError as error:
            raise CutOffError from error


def _plain_wav(pipe: Pipe, header: WavHeader, n_bytes: int | None, size: int) -> Iterator[Block]:
    """Decode uncompressed samples in blocks of `size`, for `n_bytes` or, if None, to the end."""
    layout = {"samplerate": header.sr, "channels": header.n_channels, "subtype": header.subtype}
    pipe.take(header.start)
    yield opening(header.sr)
    left = _UNKNOWN_LENGTH if n_bytes is None else n_bytes
    while chunk := pipe.take(min(size * header.frame_bytes, left)):
        left -= len(chunk)
        try:
            with soundfile.SoundFile(io.BytesIO(chunk), format="RAW", **layout) as sound:
                samples = sound.read(dtype="float32", always_2d=True)
        except soundfile.LibsndfileError as error:
            raise ValueError("its header is damaged") from error
        yield Block(samples, header.sr)
    if n_bytes is not None and left:
        raise CutOffError


def _decode_pipe(pipe: Pipe, track: int | None) -> Iterator[Block]:
    is_first = True
    while part := next_part(pipe):
        header = read_wav_header(pipe)
        is_endless = header is not None and is_placeholder(header.n_bytes)
        if header and header.subtype and not track:
            n_bytes = None if is_endless else header.n_bytes
            yield from _plain_wav(pipe, header, n_bytes, LIVE_BLOCK_SIZE)
            pipe.take(max(header.file_bytes - header.start - header.n_bytes, 0))
            after = pipe.peek(0, 16)
            is_file = starts_container(after) and not is_tag(after)
            if not is_file and (is_metadata(after) or not any(after)):
                return
        else:
            try:
                yield from _with_ffmpeg(part, track=track, ignore_length=is_endless)
            except ValueError as error:
                if is_first:
                    raise
                raise CutOffError from error
            part.skip_rest()
            if part.position + _SLACK < part.size and not is_endless:
                raise CutOffError
            if not part.next_start or (part.size and not starts_container(pipe.peek(0, 16))):
                return
        is_first = False
    if is_first:
        raise ValueError("it holds nothing but tags")


def _check_size(data: Span, header: WavHeader | None) -> None:
    """Raise a CutOffError if a file is shorter than it states, or much of it was left unread."""
    if header:  # the chunks after the samples do not matter
        end = 0 if is_placeholder(header.n_bytes) else header.start + header.n_bytes
        if end > data.size + 1:
            raise CutOffError
        return
    if (end := stated_size(data)) > data.size + _SLACK:
        raise CutOffError
    end = max(end, data.n_decoded) or data.size
    n_unused = data.size - end - tag_size(data, end)
    share, n_bytes = _LARGEST_UNUSED
    is_padding = not any(data.peek(data.size - n_bytes, n_bytes)) if n_unused > n_bytes else True
    if n_unused > share * data.size and not is_padding:
        raise CutOffError


def _decode_file(data: Span, track: int | None) -> Iterator[Block]:
    header = read_wav_header(data)
    unfinished = header is not None and runs_past_its_length(data, header)
    if data.peek(0, 4) == b"OggS":
        pages = check_ogg_pages(data)
        # A file that FFmpeg cut from a longer one starts before the time 0, and libsndfile would
        # drop that much from its end. So files that FFmpeg wrote are decoded by FFmpeg.
        is_plain = pages.whole and pages.n_streams == 1 and not pages.is_by_ffmpeg
        if is_plain and not track:
            yield from _with_sndfile(data, track)
        else:
            lost_start = not (pages.whole or pages.starts_well)
            yield from _with_ffmpeg(data, track=track, starts_at_zero=lost_start, whole=pages.whole)
        if not pages.ends_well:
            raise CutOffError
        return
    # libsndfile takes the floats of a W64 file for integers, if FFmpeg wrote its header.
    if header and header.subtype and (unfinished or data.peek(0, 4) == b"riff") and not track:
        n_bytes = None if unfinished else header.n_bytes
        yield from _plain_wav(Pipe(data.part()), header, n_bytes, BLOCK_SIZE)
    # libsndfile knows no tracks, and only guesses the length of an MP3.
    elif track or unfinished or (header and header.holds_mpeg):
        yield from _with_ffmpeg(data, track=track, ignore_length=unfinished)
    else:
        yield from _with_sndfile(data, track)
    _check_size(data, header)


def decode(data: Span | Pipe, track: int | None = None) -> Iterator[Block]:
    """Yield all the blocks of a file, or of several files that were joined into one.

    `track` counts the sound tracks from 0, and None stands for the default one.

    Raises
    ------
    CutOffError
        After the last block, if the end of any part is missing or a part cannot be read.
    ValueError
        If no part can be read.
    """
    if not data.peek(0, 1):
        raise ValueError("the file is empty")
    if isinstance(data, Pipe):
        yield from _decode_pipe(data, track)
        return
    parts = list(split_joined(data))
    errors: list[Exception] = []
    for part in parts:
        try:
            yield from _decode_file(part, track)
        except (CutOffError, ValueError) as error:
            errors.append(error)
    if errors:
        raise errors[0] if len(errors) == len(parts) else CutOffError
