"""The number of bytes that a container says it has.

It tells whether a file is cut off, and where a file starts that was joined to it. Decoders report
neither reliably: most of them take the end of the bytes for the end of the sound.
"""

import re
import struct
from collections.abc import Callable

from ._headers import is_placeholder
from ._sources import Pipe, Span

Data = Span | Pipe
_LONGEST_HEADER = 2**16
_LARGEST_AVI_PART = 10**9  # bytes; a larger file goes on in further RIFF chunks
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_MATROSKA_SEGMENT = bytes.fromhex("18538067")


def _number(data: Data, offset: int, layout: str) -> int:
    """Read a number, or 0 if it is a placeholder or lies beyond the end."""
    size = struct.calcsize(layout)
    if len(field := data.peek(offset, size)) < size:
        return 0
    number = struct.unpack(layout, field)[0]
    return 0 if is_placeholder(number) else number


def _field(offset: int, layout: str, extra: int = 0) -> Callable[[Data], int]:
    """Make a reader of a size that has a fixed place, and leaves out `extra` bytes."""
    return lambda data: (size := _number(data, offset, layout)) and size + extra


def _avi(data: Data) -> int:
    end = _field(4, "<I", 8)(data)
    if isinstance(data, Pipe):
        return end if end < _LARGEST_AVI_PART else 0
    while end and data.peek(end + 8, 4) == b"AVIX":
        end += 8 + _number(data, end + 4, "<I")
    return end


def _au(data: Data) -> int:
    return _field(8, ">I", _number(data, 4, ">I"))(data)


def _chain(data: Data, start: int, size_of: Callable[[int], int]) -> int:
    """Follow chunks from `start` to the end of the file, or to the next one that was joined to it.

    ``size_of(offset)`` gives the size of a chunk, or 0 if it runs to the end or is damaged.
    """
    if isinstance(data, Pipe):
        return 0
    end = start
    while end + 8 <= data.size and not (end and starts_container(data.peek(end, 16))):
        if (size := size_of(end)) < 8:
            return 0
        end += size
    return end


def _is_name(name: bytes) -> bool:
    return re.fullmatch(rb"[ -~\xa9]{4}", name) is not None


def _caf(data: Data) -> int:
    def size_of(at: int) -> int:
        size = int.from_bytes(data.peek(at + 4, 8))
        return 12 + size if _is_name(data.peek(at, 4)) and size < 2**48 else 0

    return _chain(data, 8, size_of)


def _mp4(data: Data) -> int:
    def size_of(at: int) -> int:
        head = data.peek(at, 16)
        size = int.from_bytes(head[:4])
        is_box = _is_name(head[4:8]) and not head.startswith((b"TAG", b"APETAGEX"))
        return (int.from_bytes(head[8:]) if size == 1 else size) * is_box

    return _chain(data, 0, size_of)


def _matroska(data: Data) -> int:
    head = data.peek(0, 256)
    if not (field := head.partition(_MATROSKA_SEGMENT)[2]):
        return 0
    # The leading zeros of a number say how long it is. One whose bits are all set is unknown.
    length = 9 - field[0].bit_length()
    unknown = 2 ** (7 * length) - 1
    size = int.from_bytes(field[:length]) & unknown
    return 0 if size in (0, unknown) else len(head) - len(field) + length + size


def _asf(data: Data) -> int:
    at = data.peek(0, min(_number(data, 16, "<Q"), _LONGEST_HEADER)).find(_ASF_PROPERTIES)
    is_broadcast = at < 0 or _number(data, at + 88, "<I") & 1
    return 0 if is_broadcast else _number(data, at + 40, "<Q")


def _flv(data: Data) -> int:
    field = data.peek(0, 1024).partition(b"\0\x08filesize\0")[2][:8]
    size = struct.unpack(">d", field)[0] if len(field) == 8 else 0
    return int(size) if 0 < size < 2**48 else 0


_READERS: dict[bytes, Callable[[Data], int]] = {  # by the pattern that starts the file
    rb"RIFF....AVI ": _avi,
    rb"RIFF....WAVE": _field(4, "<I", 8),
    rb"(RIFX....WAVE|FORM....AIF[FC])": _field(4, ">I", 8),
    rb"RF64....WAVEds64": _field(20, "<Q", 8),
    rb"riff\x2e\x91\xcf\x11": _field(16, "<Q"),
    rb"\.snd\0": _au,
    rb"caff\0\x01": _caf,
    rb"\0...ftyp": _mp4,
    rb"\x1a\x45\xdf\xa3": _matroska,
    rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11": _asf,
    rb"FLV\x01": _flv,
}
ANY_START = re.compile(b"|".join([*_READERS, rb"OggS\0\x02", b"fLaC", rb"ID3[\2-\4]\0"]), re.S)


def starts_container(head: bytes) -> bool:
    """Tell whether 16 bytes are the start of a file of audio or video, or of a tag before one."""
    return ANY_START.match(head) is not None


def stated_size(data: Data) -> int:
    """Return the number of bytes in the file that starts `data`, or 0 if it does not state them."""
    head = data.peek(0, 16)
    return next((read(data) for start, read in _READERS.items() if re.match(start, head, re.S)), 0)
