"""The model file: a zip archive of ``model.json`` and NumPy arrays."""

import io
import json
import math
import zipfile
from functools import cache
from typing import Any

import numpy as np
from numpy.lib import format as npy

from .. import __version__
from ..io import MAX_MODEL_BYTES, PathLike, atomic_write, open_input
from ._classes import class_name
from ._codec import decode, encode

FORMAT_VERSION = 1
_MANIFEST = "model.json"
_MAX_MANIFEST_BYTES = 64 * 2**20


def _check_sizes(members: list[zipfile.ZipInfo]) -> None:
    manifest = sum(member.file_size for member in members if member.filename == _MANIFEST)
    if sum(m.file_size for m in members) > MAX_MODEL_BYTES or manifest > _MAX_MANIFEST_BYTES:
        raise ValueError(f"the model is larger than the limit of {MAX_MODEL_BYTES >> 20} MB")


def save(estimator: Any, path: PathLike) -> None:
    """Write an estimator or Pipeline to a file, whole or not at all.

    Unlike a pickle, the file runs no code when loaded, and opens in every later release.

    Parameters
    ----------
    estimator : estimator
        One of skpiano's, or a Pipeline of them. Inside `Framewise`, common scikit-learn scalers,
        decompositions, linear models and forests can be saved too.
    path : path
        By convention it ends in ``.skpiano``.
    """
    arrays: list[np.ndarray] = []
    model = encode(estimator, arrays)
    if not class_name(type(estimator)):
        raise TypeError(f"save(estimator, path) got a {type(estimator).__name__} to save.")
    header = {"format": "skpiano", "version": FORMAT_VERSION, "written_by": __version__}
    with atomic_write(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open(_MANIFEST, "w") as member:
            member.write(json.dumps({**header, "model": model}).encode())
        for index, array in enumerate(arrays):
            with archive.open(f"{index}.npy", "w") as member:
                npy.write_array(member, array, version=(2, 0), allow_pickle=False)
        _check_sizes(archive.infolist())


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the size that the archive's index, which was checked, gives."""
    info = archive.getinfo(name)
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it uses an unknown compression")
    with archive.open(info) as member:
        return member.read(info.file_size)


def _read_array(archive: zipfile.ZipFile, index: int) -> np.ndarray:
    data = _read(archive, f"{index}.npy")
    stream = io.BytesIO(data)
    npy.read_magic(stream)
    shape, _, dtype = npy.read_array_header_2_0(stream)
    if dtype.hasobject or math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise ValueError("an array in it claims more than it holds, or holds pickled objects")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _read_model(archive: zipfile.ZipFile) -> Any:
    _check_sizes(archive.infolist())
    manifest = json.loads(_read(archive, _MANIFEST))
    if manifest["format"] != "skpiano" or manifest["version"] < 1:
        raise ValueError("it is not a skpiano model file")
    upgrade = f"it is from a newer release, {manifest.get('written_by')}; upgrade skpiano"
    if manifest["version"] > FORMAT_VERSION:
        raise ValueError(f"{upgrade} to read format version {manifest['version']}")
    try:
        model = decode(manifest["model"], cache(lambda index: _read_array(archive, index)))
    except (TypeError, ValueError) as error:
        if _release(manifest["written_by"]) > _release(__version__):
            raise ValueError(f"{upgrade} ({error})") from error
        raise
    if not class_name(type(model)):
        raise ValueError("it holds no estimator")
    return model


def _release(version: str) -> list[int]:
    return [int(part) for part in version.split(".") if part.isdecimal()]


def load(path: PathLike) -> Any:
    """Read an estimator that :func:`save` wrote.

    Raises
    ------
    ValueError
        If the file is damaged, too large, or from a newer release that this one cannot read.
    """
    with open_input(path, MAX_MODEL_BYTES) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _read_model(archive)
        except ValueError:
            raise
        except Exception as error:  # any malformed entry, in zipfile, zlib, NumPy or a constructor
            raise ValueError(f"it is damaged, or not a skpiano model file ({error!r})") from error
