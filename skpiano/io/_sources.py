"""Opening paths, bytes, file objects and pipes for the decoders.

A source that can seek becomes a `Span`, and any other becomes a `Pipe`.
"""

import io
import os
import re
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from .._utils import as_caller_sees
from ._files import PathLike
from ._limits import MAX_PIPE_BYTES

AudioSource = PathLike | bytes | bytearray | memoryview | IO[bytes]

LONGEST_SIGNATURE = 64  # the most bytes that it takes to recognise the start of a file
SHORTEST_PART = 512  # bytes; a signature this close to a file's start belongs to that file
_CHUNK = 2**20
_LEAST_READ = 1024
# These formats cannot be decoded straight from a pipe. MP4 and CAF may keep their index at the end,
# MXF has a track for each channel, of which one must be chosen, and FFmpeg seeks within the headers
# of the others.
_NOT_STREAMED = re.compile(
    rb"caff|\x06\x0e\x2b\x34|FORM|riff|RF64|RIFX|....(ftyp|mdat|moov|wide|free)", re.S
)


class Span:
    """A stretch of a seekable file, as a file of its own. Spans of one file do not interfere.

    `path` is set only if the span is the whole of a file on disk.
    """

    def __init__(self, file: Any, start: int, size: int, path: str | None = None) -> None:
        self.file, self.start, self.size, self.path = file, start, size, path
        self.position = 0
        self.n_decoded = 0  # the bytes up to the end of the last packet, if a decoder tells that

    def part(self, start: int = 0, stop: int | None = None) -> "Span":
        size = (self.size if stop is None else stop) - start
        return Span(self.file, self.start + start, size, self.path if size == self.size else None)

    def peek(self, offset: int, size: int) -> bytes:
        if offset >= self.size:
            return b""
        self.file.seek(self.start + offset)
        return self.file.read(min(size, self.size - offset))

    def read(self, size: int) -> bytes:
        data = self.peek(self.position, size)
        self.position += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self.position, os.SEEK_END: self.size}
        target = origins[whence] + offset
        # A placeholder for a length can send a decoder to an impossible position. A real file then
        # keeps its position, and so does this one.
        if 0 <= target < 2**62:
            self.position = target
        return self.position

    def tell(self) -> int:
        return self.position


class Pipe:
    """A stream of bytes that can be read only once. `take` consumes bytes, and `peek` does not."""

    def __init__(self, file: Any, taken: bytes = b"") -> None:
        self.receive = getattr(file, "read1", file.read)  # read1 does not wait for a full buffer
        self.ahead = bytearray(taken)

    def peek(self, offset: int, size: int) -> bytes:
        while (missing := offset + size - len(self.ahead)) > 0:
            if not (data := self.receive(min(missing, _CHUNK))):
                break
            self.ahead += data
        return bytes(self.ahead[offset : offset + size])

    def take(self, size: int) -> bytes:
        """Consume and return the next `size` bytes. There are fewer only at the end."""
        data = self.peek(0, size)
        del self.ahead[:size]
        return data


class PipePart:
    """One file in a pipe, for FFmpeg to read as it arrives. It ends where `next_start` matches.

    If the file states its `size`, it can end only there or at the end of the pipe.
    """

    def __init__(
        self, pipe: Pipe, next_start: re.Pattern[bytes] | None = None, size: int = 0
    ) -> None:
        self.pipe, self.next_start, self.size = pipe, next_start, size
        self.position = 0
        self.error: BaseException | None = None

    def _next_bytes(self, size: int) -> bytes:
        self.pipe.peek(0, _LEAST_READ + LONGEST_SIGNATURE)
        ahead = self.pipe.ahead
        if len(ahead) > LONGEST_SIGNATURE:  # the last bytes may begin a signature
            size = min(size, len(ahead) - LONGEST_SIGNATURE)
        if self.next_start and self.position <= (self.size or self.position):
            find = self.next_start.match if self.size else self.next_start.search
            if match := find(ahead, max((self.size or SHORTEST_PART) - self.position, 0)):
                size = min(size, match.start())
        self.position += min(size, len(ahead))
        return self.pipe.take(min(size, len(ahead)))

    def skip_rest(self) -> None:
        """Pass over the stated bytes that the decoder has not asked for, such as an index."""
        while self.position < self.size and self._next_bytes(self.size - self.position):
            pass

    def read(self, size: int) -> bytes:
        try:
            return b"" if self.error else self._next_bytes(size)
        except BaseException as error:  # FFmpeg would take Ctrl-C for the end of the file
            self.error = error
            return b""

    def check(self) -> None:
        """Raise the error that `read` has kept from FFmpeg, if there was one."""
        if self.error:
            raise self.error


def is_transient(source: Any) -> bool:
    """Tell whether a source is encoded audio that has no path to read it from again.

    That holds for bytes, open files and named pipes.
    """
    if isinstance(source, str | os.PathLike):
        return os.path.exists(source) and stat.S_ISFIFO(os.stat(source).st_mode)
    return isinstance(source, bytes | bytearray | memoryview | io.IOBase) or (
        hasattr(source, "read") and hasattr(source, "close")
    )


def source_name(source: Any) -> str:
    """Name a source in a message."""
    if isinstance(source, bytes | bytearray | memoryview):
        return "the audio in memory"
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return os.fspath(name) if isinstance(name, str | os.PathLike) else "the audio stream"


def _span_or_pipe(file: Any, path: str | None) -> Span | Pipe:
    """Wrap a file as what it really is. On Windows a pipe claims that it can seek."""
    try:
        mode = os.fstat(file.fileno()).st_mode
    except (AttributeError, OSError):
        mode = stat.S_IFREG
    if stat.S_ISFIFO(mode) or not (hasattr(file, "seekable") and file.seekable()):
        return Pipe(file)
    try:
        file.seek(0, os.SEEK_END)
        size = file.tell()
    except OSError:
        return Pipe(file)
    beyond_end = file.read(1)
    return Pipe(file, beyond_end) if beyond_end else Span(file, 0, size, path)


def _spool(pipe: Pipe, stack: ExitStack) -> Span:
    """Copy the rest of a pipe to a temporary file, which lasts as long as `stack`."""
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while data := pipe.take(_CHUNK):
        copy.write(data)
        if copy.tell() > MAX_PIPE_BYTES:
            raise ValueError(f"it is larger than the limit of {MAX_PIPE_BYTES >> 30} GB for a pipe")
    return Span(copy, 0, copy.tell())


@contextmanager
def open_source(source: Any, live: bool) -> Iterator[Span | Pipe]:
    """Open a source of audio, and add its name to any ValueError that the context raises.

    A pipe is copied to a temporary file, unless `live` is set and its format can be streamed.
    """
    with ExitStack() as stack:
        path, file = None, source
        if isinstance(source, str | os.PathLike):
            path = as_caller_sees(source)
            file = stack.enter_context(open(path, "rb"))
        elif isinstance(source, bytes | bytearray | memoryview):
            file = io.BytesIO(source)
        elif not hasattr(source, "read") or isinstance(source.read(0), str):
            raise TypeError(
                "Audio is read from a path, bytes or a binary file object, such as "
                f"open(path, 'rb') or sys.stdin.buffer; got {type(source).__name__}."
            )
        try:
            data = _span_or_pipe(file, path)
            if isinstance(data, Pipe) and (not live or _NOT_STREAMED.match(data.peek(0, 8))):
                data = _spool(data, stack)
            yield data
        except ValueError as error:
            message = f"Cannot read {source_name(source)}: {str(error).rstrip('.')}."
            raise ValueError(message) from error
