"""Measuring the damage in MP3, AAC and AC-3 files, whose frames carry no timestamps."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ._headers import is_tag
from ._sources import Span

_RECENT_PACKETS = 8
_LONGEST_SEARCH = 2**20
_RESERVOIR = 511  # bytes of earlier MP3 frames that a frame may draw on
_ZERO_RUN = bytes(32)  # no encoder writes this in the Huffman code of a sound


class Piece(NamedTuple):
    """The frames of one packet, with an estimate of how many frames were lost just before it."""

    frames: list[Any]
    n_lost: float
    is_garbled: bool


def _coded_bytes(packet: bytes, earlier: bytes) -> tuple[bytes, bytes]:
    """Find the bytes that code the sound of an MP3 frame.

    They may start in the spare bytes of `earlier` frames, which the standard calls the bit
    reservoir. Returns them, and the reservoir for the next frame. The layout of the side
    information is that of ISO 11172-3 (MPEG-1) and 13818-3 (MPEG-2).
    """
    if len(packet) < 4 or packet[1] & 0b110 != 0b010:  # not layer III
        return b"", b""
    n_channels = 1 if packet[3] >> 6 == 0b11 else 2
    if packet[1] & 0b1000:  # MPEG-1
        pointer_bits, n_granules, granule_bits = 9, 2 * n_channels, 59
        n_side_bytes = 17 if n_channels == 1 else 32
    else:
        pointer_bits, n_granules, granule_bits = 8, n_channels, 63
        n_side_bytes = 9 if n_channels == 1 else 17
    start = 4 if packet[1] & 1 else 6  # a checksum may follow the header
    side = int.from_bytes(packet[start : start + n_side_bytes], "big")
    # The first field says how far back the code starts. The fields of the granules come last, and
    # each begins with 12 bits that give the length of its code.
    reach = side >> (8 * n_side_bytes - pointer_bits)
    n_bits = sum((side >> (granule_bits * (i + 1) - 12)) & 0xFFF for i in range(n_granules))
    available = earlier + packet[start + n_side_bytes :]
    first = len(earlier) - reach
    coded = available[first : first + n_bits // 8] if first >= 0 else b""
    return coded, available[-_RESERVOIR:]


def count_losses(
    packets: Iterable[tuple[Any, list[Any] | None]], is_mp3: bool, aac_file: Span | None
) -> Iterator[Piece]:
    """Yield each good packet, with the number of frames that were lost before it.

    That number is estimated from the bytes that could not be decoded and the recent bit rate. Two
    formats need more care. The MP3 decoder turns zeroed bytes into loud noise without any error, so
    such frames are marked as garbled. The AAC demuxer drops bad bytes without counting them in its
    positions, so the next good packet is searched for in `aac_file` to find how many there were.
    """
    sizes: deque[int] = deque(maxlen=_RECENT_PACKETS)
    n_bad_bytes, slip, in_tag, reservoir = 0, 0, False, b""
    for packet, frames in packets:
        if not packet.size:
            continue
        content = bytes(packet)
        if frames is None or content.startswith(b"\0"):
            in_tag = in_tag if n_bad_bytes else is_tag(content)
            n_bad_bytes += len(content)
            reservoir = b"" if in_tag else bytes(_RESERVOIR)
            continue
        if n_bad_bytes and aac_file and packet.pos is not None:
            skipped = max(aac_file.peek(packet.pos + slip, _LONGEST_SEARCH).find(content), 0)
            n_bad_bytes, slip = n_bad_bytes + skipped, slip + skipped
        coded, reservoir = _coded_bytes(content, reservoir) if is_mp3 else (b"", b"")
        sizes.append(len(content))
        n_lost = 0.0 if in_tag else n_bad_bytes * len(sizes) / sum(sizes)
        yield Piece(frames, n_lost, _ZERO_RUN in coded)
        n_bad_bytes, in_tag = 0, False
