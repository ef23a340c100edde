"""Arrays whose values lie in a file, and take memory only while they are in use."""

import ctypes
import math
import mmap
import os
import shutil
import sys
import tempfile
import threading
import weakref
from contextlib import suppress
from functools import cache
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike

LARGE = 2**24  # bytes from which an array is worth keeping out of memory
_RESERVE = 2**30  # bytes of the temporary folder's disk that are left for others

_large: "weakref.WeakSet[_Mapping]" = weakref.WeakSet()
_registering = threading.Lock()


@cache
def _libc() -> ctypes.CDLL:
    libc = ctypes.CDLL(None, use_errno=True)
    region: list[Any] = [ctypes.c_void_p, ctypes.c_size_t]
    libc.mmap.restype = ctypes.c_void_p
    libc.mmap.argtypes = [*region, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_ssize_t]
    libc.munmap.argtypes, libc.madvise.argtypes = region, [*region, ctypes.c_int]
    return libc


class _Mapping:
    """The bytes of a file, mapped for as long as any array refers to them.

    Python's ``mmap`` keeps the file open, and a dataset has more recordings than a process may have
    open files. This one needs no descriptor once it is made.
    """

    def __init__(self, file: IO[bytes], size: int, writable: bool) -> None:
        access = mmap.PROT_READ | (mmap.PROT_WRITE if writable else 0)
        address = _libc().mmap(None, size, access, mmap.MAP_SHARED, file.fileno(), 0)
        if address == ctypes.c_void_p(-1).value:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        weakref.finalize(self, _libc().munmap, address, size).atexit = False
        self.region = address, size
        self.__array_interface__ = {
            "data": (address, not writable),
            "shape": (size,),
            "typestr": "|u1",
            "version": 3,
        }
        if size >= LARGE:
            with _registering:
                _large.add(self)

    def release_pages(self) -> None:
        _libc().madvise(*self.region, mmap.MADV_DONTNEED)


def map_file(
    file: IO[bytes], shape: tuple[int, ...], dtype: DTypeLike, writable: bool = False
) -> np.ndarray:
    """Map the rest of an open file as an array, which stays valid after the file is closed."""
    start, size = file.tell(), os.fstat(file.fileno()).st_size
    if sys.platform == "win32":
        access = mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ
        content = np.frombuffer(mmap.mmap(file.fileno(), size, access=access), np.uint8)
    else:
        content = np.asarray(_Mapping(file, size, writable))
    return content[start:].view(dtype).reshape(shape)


def release_pages() -> None:
    """Give back the memory of all large mapped arrays. Their values stay in their files.

    The system would also take it back by itself, but only once memory runs short.
    """
    with _registering:
        mappings = list(_large)
    for mapping in mappings:
        mapping.release_pages()


def _reserve(file: IO[bytes], size: int) -> None:
    """Take the room on the disk now, as a full disk would later end the process with a signal."""
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(file.fileno(), 0, size)
        return
    for start in range(0, size, LARGE):
        file.write(bytes(min(LARGE, size - start)))
    file.seek(0)


def scratch(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> np.ndarray:
    """Make an array of zeros, which lies in a nameless temporary file if it is large.

    Where the temporary folder has no room for it, it lies in memory.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size >= LARGE:
        # A new pass over a long recording begins, and glibc still holds what the last one freed.
        if sys.platform == "linux" and hasattr(_libc(), "malloc_trim"):
            _libc().malloc_trim(0)
        with suppress(OSError):
            if shutil.disk_usage(tempfile.gettempdir()).free > size + _RESERVE:
                with tempfile.TemporaryFile() as file:
                    _reserve(file, size)
                    return map_file(file, shape, dtype, writable=True)
    return np.zeros(shape, dtype)
