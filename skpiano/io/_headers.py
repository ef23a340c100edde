"""Reading facts from the bytes of WAV, W64, Ogg and MP3 files that the decoders do not report."""

import re
import struct
import zlib
from typing import NamedTuple

from ._sources import Pipe, Span

_LONGEST_HEADER = 2**24
# If more bytes than this follow the stated end of the samples, outside any chunk, they are sound.
_LONGEST_STRAY_TAIL = 2**13
_WAVE_EXTENSIBLE = 0xFFFE
_PLAIN_SUBTYPES = {  # by the format's code and the bytes in a sample
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}
_MPEG_CODES = 0x50, 0x55
_FFMPEG_VENDOR = b"Lavf"
_TAGS = b"ID3", b"TAG", b"APETAGEX", b"LYRICS"
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
# An encoder's header fills the first frame: sync bits, empty side information, and its name.
XING_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{2,4}\0{7,32}(?:Xing|Info)\0\0\0", re.S)


def is_placeholder(n_bytes: int) -> bool:
    """Tell whether a length in a header is one that programs write before they know the real one.

    They choose 0, or nearly the largest signed or unsigned number that fits.
    """
    near_2_gb = 2**31 - 2**24 <= n_bytes <= 2**31 + 2**16
    near_4_gb = 2**32 - 2**16 <= n_bytes <= 2**32
    return n_bytes == 0 or near_2_gb or near_4_gb or n_bytes >= 2**62


def is_tag(data: bytes) -> bool:
    return data.startswith(_TAGS)


def is_metadata(data: bytes) -> bool:
    """Tell whether the bytes start with a tag, or with what could be the name of a chunk."""
    return is_tag(data) or re.match(rb"[ -~]{4}", data) is not None


def tag_size(data: Span | Pipe, offset: int) -> int:
    """Return the length of the ID3 or APE tag at `offset`, or 0 if there is none."""
    head = data.peek(offset, 10)
    if head.startswith(b"APETAGEX"):
        return 32 + int.from_bytes(data.peek(offset + 12, 4), "little")
    if len(head) < 10 or head[:3] != b"ID3":
        return 0
    return 10 + sum((byte & 0x7F) << (7 * i) for i, byte in enumerate(reversed(head[6:])))


class WavHeader(NamedTuple):
    """Where the samples of a WAV file lie, and of what kind they are."""

    code: int
    n_channels: int
    sr: int
    frame_bytes: int
    start: int
    n_bytes: int
    file_bytes: int

    @property
    def subtype(self) -> str | None:
        """libsndfile's name for the samples, or None if they are compressed."""
        width, rest = divmod(self.frame_bytes, max(self.n_channels, 1))
        return None if rest or not self.n_channels else _PLAIN_SUBTYPES.get((self.code, width))

    @property
    def holds_mpeg(self) -> bool:
        return self.code in _MPEG_CODES


def read_wav_header(data: Span | Pipe) -> WavHeader | None:
    """Read the header of a WAV file, or of a W64 file, whose names and sizes are longer."""
    head = data.peek(0, 28)
    if head[:4] == b"RIFF" and head[8:12] == b"WAVE":
        layout, offset, counted, alignment = struct.Struct("<4sI"), 12, 0, 2
    elif head[:4] == b"riff" and head[24:] == b"wave":  # its sizes count the chunk's header too
        layout, offset, counted, alignment = struct.Struct("<4s12xQ"), 40, 24, 8
    else:
        return None
    file_bytes, fields = layout.unpack_from(head)[1] + layout.size - counted, b""
    while offset < _LONGEST_HEADER and len(chunk := data.peek(offset, layout.size)) == layout.size:
        name, size = layout.unpack(chunk)
        offset, size = offset + layout.size, max(size - counted, 0)
        if name == b"fmt ":
            fields = data.peek(offset, min(size, 26))
        elif name == b"data" and len(fields) >= 14:
            code, n_channels, sr, _, frame_bytes = struct.unpack_from("<HHIIH", fields)
            if code == _WAVE_EXTENSIBLE:
                code = int.from_bytes(fields[24:], "little")
            return WavHeader(code, n_channels, sr, frame_bytes, offset, size, file_bytes)
        offset += size + -size % alignment
    return None


def runs_past_its_length(data: Span, header: WavHeader) -> bool:
    """Tell whether the samples go on to the end of the file, although the header says otherwise."""
    end = header.start + header.n_bytes
    if end >= data.size:
        return is_placeholder(header.n_bytes)
    for offset in end, end + header.n_bytes % 2:
        after = data.peek(offset, 8)
        fits = offset + 8 + int.from_bytes(after[4:], "little") <= data.size
        if is_tag(after) or (is_metadata(after) and fits):
            return False
    ends_with_samples = header.file_bytes <= end + 1
    long_tail = data.size - end > _LONGEST_STRAY_TAIL
    return is_placeholder(header.n_bytes) or (ends_with_samples and long_tail)


def _is_whole_page(page: bytes) -> bool:
    """Verify the checksum of an Ogg page.

    It is zlib's CRC-32 with the bits of every byte reversed, and without the inversions that zlib
    applies at the start and the end.
    """
    blanked = (page[:22] + bytes(4) + page[26:]).translate(_REVERSED_BITS)
    checksum = zlib.crc32(blanked, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return checksum.to_bytes(4, "big").translate(_REVERSED_BITS) == page[22:26]


class OggPages(NamedTuple):
    """What `check_ogg_pages` has found out about the damage in an Ogg file."""

    whole: bool  # whether no page is missing between the first and the last
    starts_well: bool  # whether any sound comes before the first damage
    ends_well: bool  # whether the last page is marked as the end of its stream, or need not be
    n_streams: int
    is_by_ffmpeg: bool


def check_ogg_pages(data: Span) -> OggPages:
    """Look for missing pages. libsndfile would skip them, so that all later sound came early."""
    offset, whole, starts_well, ends_well = 0, True, False, False
    is_by_ffmpeg = _FFMPEG_VENDOR in data.peek(0, 256)
    last_numbers: dict[int, int] = {}
    while len(head := data.peek(offset, 27 + 255)) >= 27:
        flags, position, stream, number, _, n_segments = struct.unpack_from("<BqIIIB", head, 5)
        size = 27 + n_segments + sum(head[27 : 27 + n_segments])
        if head[:4] == b"OggS" and _is_whole_page(data.peek(offset, size)):
            whole &= number == last_numbers.get(stream, number - 1) + 1
            last_numbers[stream] = number
            starts_well |= whole and position > 0
            offset += size
            # FFmpeg does not mark the end of a file that is one segment of a recording.
            ends_well = bool(flags & 4) or (is_by_ffmpeg and position > 0 and offset == data.size)
        else:  # skip to the next page, whose number will tell whether one was lost
            ahead = data.peek(offset + 1, 2**16)
            found = ahead.find(b"OggS")
            offset += 1 + (found if found >= 0 else max(len(ahead) - 3, 0))
    return OggPages(whole, starts_well, ends_well, len(last_numbers), is_by_ffmpeg)


def stated_mp3_frames(data: Span) -> int | None:
    """Return the number of frames that the encoder's header states, or None without one."""
    head = data.peek(tag_size(data, 0), 64)
    if not (match := XING_FRAME.match(head)) or len(head) < 64 or not head[match.end()] & 1:
        return None
    return int.from_bytes(head[match.end() + 1 :][:4], "big")
