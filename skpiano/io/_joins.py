"""Splitting audio files that were joined end to end, by ``cat`` or by a recorder of web radio.

Each part has its own rate, channels and encoder delay, so each gets a decoder of its own.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from ._headers import XING_FRAME, tag_size
from ._sizes import ANY_START, starts_container, stated_size
from ._sources import LONGEST_SIGNATURE, SHORTEST_PART, Pipe, PipePart, Span

# Each signature is long enough not to turn up in compressed sound by chance.
_FLAC_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_OGG_START = re.compile(rb"OggS\0\x02\0{8}")
_ID3_START = re.compile(rb"ID3[\x02-\x04]\0[\0\x10\x20\x40\x80\xc0][\0-\x07][\0-\x7f]{3}")
_MP3_SYNC = re.compile(rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff]")
_MP3_START = re.compile(_ID3_START.pattern + b"|" + XING_FRAME.pattern, re.S)
_CHUNK = 2**20
_SHORTEST_HEADER = 24  # bytes, which AU has


def _find_all(data: Span, *patterns: re.Pattern[bytes]) -> Iterator[int]:
    for offset in range(0, data.size, _CHUNK):
        chunk = data.peek(offset, _CHUNK + LONGEST_SIGNATURE)
        found = sorted(match.start() for p in patterns for match in p.finditer(chunk))
        yield from (offset + start for start in found if start < _CHUNK)


def _next_by_size(data: Span) -> int:
    """Find where another file starts after the bytes that this one states, or return 0."""
    if not (end := stated_size(data)):
        return 0
    end += data.peek(end, 1) == b"\0" and not starts_container(data.peek(end, 16))  # padding
    after_tag = end + tag_size(data, end)
    is_file = starts_container(data.peek(end, 16)) or XING_FRAME.match(data.peek(end, 64))
    return end if is_file and after_tag + _SHORTEST_HEADER <= data.size else 0


def _ogg_starts(data: Span) -> Iterator[int]:
    """Yield the offsets of joined Ogg files.

    A file with several streams has an opening page for each, one after another. Only the first of
    these starts a file.
    """
    page_end = -1
    for offset in _find_all(data, _OGG_START):
        if offset != page_end:
            yield offset
        n_segments = sum(data.peek(offset + 26, 1))
        page_end = offset + 27 + n_segments + sum(data.peek(offset + 27, n_segments))


def _mp3_starts(data: Span) -> Iterator[int]:
    """Yield the offsets of joined MP3 files, which start with a tag or an encoder's header."""
    sound = tag_size(data, 0)
    for offset in _find_all(data, _ID3_START, XING_FRAME):
        after_tag = offset + tag_size(data, offset)
        if sound + SHORTEST_PART <= offset and after_tag + SHORTEST_PART <= data.size:
            yield offset
        sound = max(sound, after_tag)


def split_joined(data: Span) -> Iterator[Span]:
    """Yield the files that `data` consists of. There is usually only one."""
    while start := _next_by_size(data):
        yield data.part(0, start)
        data = data.part(start)
    magic = data.peek(tag_size(data, 0), 4)
    if magic == b"OggS":
        starts = _ogg_starts(data)
    elif magic == b"fLaC":
        starts = (start for start in _find_all(data, _FLAC_START) if start > tag_size(data, 0))
    elif _MP3_SYNC.match(magic):
        starts = _mp3_starts(data)
    else:
        starts = iter(())
    for start, stop in pairwise([*sorted({0, *starts}), data.size]):
        yield data.part(start, stop)


def next_part(pipe: Pipe) -> PipePart | None:
    """Skip any tags, and return the file that comes next in a pipe, or None at its end."""
    while size := tag_size(pipe, 0):
        pipe.take(size)
    if not (magic := pipe.peek(0, 4)):
        return None
    if _MP3_SYNC.match(magic):
        return PipePart(pipe, _MP3_START)
    if size := stated_size(pipe):
        return PipePart(pipe, ANY_START, size)
    return PipePart(pipe, {b"OggS": _OGG_START, b"fLaC": _FLAC_START}.get(magic))
