"""Choosing a decoder by a file's content.

libsndfile decodes the undamaged files of the formats that it knows, and FFmpeg all others.
"""

import io
import os
import re
from collections.abc import Iterator

import soundfile

from ._blocks import BLOCK_SIZE, LIVE_BLOCK_SIZE, Block, CutOffError, silence
from ._headers import (
    WavHeader,
    check_ogg_pages,
    is_metadata,
    is_placeholder,
    read_wav_header,
    runs_past_its_length,
)
from ._joins import next_part, split_joined
from ._limits import check_duration
from ._sources import Pipe, PipePart, Span

_SNDFILE_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b"caff", b".snd")
_FFMPEG_VENDOR = b"Lavf"
_UNKNOWN_LENGTH = 2**62
_LONGEST_EMPTY_FILE = 2**13
_SIZES_IN_LOG = re.compile(r"(?:data|SSND|Riff size|riff|Data Size) +: (\d+) \(should be (\d+)\)")


class _ForwardFile(soundfile.SoundFile):
    """A sound file that claims not to be seekable.

    soundfile otherwise seeks after each read, which lands in the wrong place in a FLAC file that
    was cut from a longer one.
    """

    def seekable(self) -> bool:
        return False


def _with_ffmpeg(data: Span | PipePart, **options: bool) -> Iterator[Block]:
    from ._ffmpeg import FFmpegDecoder  # slow to import, and not needed for WAV or FLAC

    return iter(FFmpegDecoder(data.part() if isinstance(data, Span) else data, **options))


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


def _with_sndfile(data: Span) -> Iterator[Block]:
    """Decode a file with libsndfile. If that stops early, FFmpeg decodes the rest."""
    if (sound := _open_sndfile(data)) is None:
        yield from _with_ffmpeg(data, ignore_length=data.peek(0, 4) == b"RF64")
        return
    n_read, failed = 0, False
    with sound:
        check_duration(sound.frames / sound.samplerate)
        # If a header claims more bytes than the file has, libsndfile says so only in its log.
        sizes = [(int(claim), int(real)) for claim, real in _SIZES_IN_LOG.findall(sound.extra_info)]
        yield from silence(0, sound.channels, sound.samplerate)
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
    if any(real + 1 < claim and not is_placeholder(claim) for claim, real in sizes):
        raise CutOffError


def _plain_wav(pipe: Pipe, header: WavHeader, n_bytes: int | None, size: int) -> Iterator[Block]:
    """Decode uncompressed samples in blocks of `size`, for `n_bytes` or, if None, to the end."""
    layout = {"samplerate": header.sr, "channels": header.n_channels, "subtype": header.subtype}
    pipe.take(header.start)
    yield from silence(0, header.n_channels, header.sr)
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


def _decode_pipe(pipe: Pipe) -> Iterator[Block]:
    is_first = True
    while part := next_part(pipe):
        header = read_wav_header(pipe)
        is_endless = header is not None and is_placeholder(header.n_bytes)
        if header and header.subtype:
            n_bytes = None if is_endless else header.n_bytes
            yield from _plain_wav(pipe, header, n_bytes, LIVE_BLOCK_SIZE)
            pipe.take(max(header.file_bytes - header.start - header.n_bytes, 0))
            if pipe.peek(0, 4) != b"RIFF" and is_metadata(pipe.peek(0, 8)):
                return
        else:
            try:
                yield from _with_ffmpeg(part, ignore_length=is_endless)
            except ValueError as error:
                if is_first:
                    raise
                raise CutOffError from error
            if not part.next_start:
                return
        is_first = False
    if is_first:
        raise ValueError("it holds nothing but tags")


def _decode_file(data: Span) -> Iterator[Block]:
    header = read_wav_header(data)
    unfinished = header is not None and runs_past_its_length(data, header)
    if header and header.subtype and unfinished:
        yield from _plain_wav(Pipe(data.part()), header, None, BLOCK_SIZE)
    elif header and (unfinished or header.holds_mpeg):  # libsndfile only guesses an MP3's length
        yield from _with_ffmpeg(data, ignore_length=unfinished)
        if not unfinished and header.start + header.n_bytes > data.size + 1:
            raise CutOffError
    elif data.peek(0, 4) == b"OggS":
        pages = check_ogg_pages(data)
        # A file that FFmpeg cut from a longer one starts before the time 0, and libsndfile would
        # drop that much from its end. So files that FFmpeg wrote are decoded by FFmpeg.
        if pages.whole and pages.n_streams == 1 and _FFMPEG_VENDOR not in data.peek(0, 256):
            yield from _with_sndfile(data)
        else:
            yield from _with_ffmpeg(data, starts_at_zero=not (pages.whole or pages.starts_well))
        if not pages.ends_well:
            raise CutOffError
    else:
        yield from _with_sndfile(data)


def decode(data: Span | Pipe) -> Iterator[Block]:
    """Yield all the blocks of a file, or of several files that were joined into one.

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
        yield from _decode_pipe(data)
        return
    parts = list(split_joined(data))
    errors: list[Exception] = []
    for part in parts:
        try:
            yield from _decode_file(part)
        except (CutOffError, ValueError) as error:
            errors.append(error)
    if errors:
        raise errors[0] if len(errors) == len(parts) else CutOffError
