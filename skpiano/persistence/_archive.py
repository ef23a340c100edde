"""The model file: a zip archive of ``model.json`` and NumPy arrays."""

import io
import json
import math
import zipfile
from collections.abc import Sequence
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .. import __version__
from ..io import MAX_MODEL_BYTES, PathLike, atomic_write, open_input
from ._classes import class_name, code_name, is_users_estimator
from ._codec import TOO_LARGE, Decoder, encode

FORMAT_VERSION = 1
_MANIFEST = "model.json"
_MAX_MANIFEST_BYTES = 64 * 2**20
_MAX_ARRAY_HEADER_BYTES = 2**14
_VALUE_BYTES = 200  # the most memory that one JSON value takes, once parsed and once decoded


def _spare_bytes(members: list[zipfile.ZipInfo], manifest: bytes = b"") -> int:
    """Compute how much of the memory limit is left after unpacking and parsing the archive.

    It raises a ValueError if nothing is left. No member has to be unpacked to know this.
    """
    # Each value within the JSON text follows one of these characters.
    n_values = sum(map(manifest.count, (b",", b":", b"[", b"{")))
    spare = MAX_MODEL_BYTES - sum(m.file_size for m in members) - _VALUE_BYTES * n_values
    manifest_bytes = sum(m.file_size for m in members if m.filename == _MANIFEST)
    if spare < 0 or manifest_bytes > _MAX_MANIFEST_BYTES:
        raise ValueError(TOO_LARGE)
    return spare


def _is_estimator(value: Any) -> bool:
    return bool(class_name(type(value))) or is_users_estimator(value)


def save(estimator: Any, path: PathLike) -> None:
    """Write an estimator or a Pipeline to a model file.

    Unlike a pickle, the file runs no code when it is loaded, and opens in every later release. If
    writing fails, no partial file is left behind.

    Parameters
    ----------
    estimator : estimator
        An estimator of skpiano or a Pipeline of them, fitted or not. Inside `Framewise`, the common
        scalers, decompositions, linear models and forests of scikit-learn can be saved too;
        :doc:`/formats` lists them. An estimator of your own can be saved if its attributes are
        plain values and arrays. Only the names of your classes and functions are saved, so pass
        them to :func:`load` as `trusted`.
    path : str or path-like
        The file to write. By convention it ends in ``.skpiano``.

    See Also
    --------
    load : Read the file back.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skpiano import ERBTransformer
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(ERBTransformer(n_bins=100), pathlib.Path(folder, "erb.skpiano"))
    ...     load(pathlib.Path(folder, "erb.skpiano"))
    ERBTransformer(n_bins=100)
    """
    arrays: list[np.ndarray] = []
    model = encode(estimator, arrays)
    if not _is_estimator(estimator):
        raise TypeError(f"save(estimator, path) got a {type(estimator).__name__} to save.")
    header = {"format": "skpiano", "version": FORMAT_VERSION, "written_by": __version__}
    manifest = json.dumps({**header, "model": model}).encode()
    with atomic_write(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open(_MANIFEST, "w") as member:
            member.write(manifest)
        for index, array in enumerate(arrays):
            with archive.open(f"{index}.npy", "w") as member:
                npy.write_array(member, array, version=(2, 0), allow_pickle=False)
        _spare_bytes(archive.infolist(), manifest)


def _open(archive: zipfile.ZipFile, name: str) -> tuple[IO[bytes], int]:
    """Open a member of the archive, and return it with its size, which has been checked."""
    info = archive.getinfo(name)
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it uses an unknown compression")
    return archive.open(info), info.file_size


def _read_array(archive: zipfile.ZipFile, index: int) -> np.ndarray:
    member, size = _open(archive, f"{index}.npy")
    with member:
        head = io.BytesIO(member.read(min(size, _MAX_ARRAY_HEADER_BYTES)))
        version = npy.read_magic(head)
        shape, _, dtype = npy.read_array_header_2_0(head)
        n_bytes = math.prod(shape) * max(dtype.itemsize, 1)
        if version != (2, 0) or dtype.hasobject or not 0 <= n_bytes <= size:
            raise ValueError("an array in it claims more than it holds, or holds pickled objects")
        member.seek(0)
        array = npy.read_array(member, allow_pickle=False)
        if member.read(1):  # reaching the end is also what verifies the checksum
            raise ValueError("an array in it is damaged")
        return array


def _read_model(archive: zipfile.ZipFile, trusted: Sequence[Any]) -> Any:
    _spare_bytes(archive.infolist())
    member, size = _open(archive, _MANIFEST)
    with member:
        text = member.read(size)
    budget = _spare_bytes(archive.infolist(), text)
    decoder = Decoder(partial(_read_array, archive), budget, trusted)
    manifest = json.loads(text.decode())
    if manifest["format"] != "skpiano" or manifest["version"] < 1:
        raise ValueError("it is not a skpiano model file")
    upgrade = f"it is from a newer release, {manifest.get('written_by')}; upgrade skpiano"
    if manifest["version"] > FORMAT_VERSION:
        raise ValueError(f"{upgrade} to read format version {manifest['version']}")
    try:
        model = decoder.decode(manifest["model"])
    except (TypeError, ValueError) as error:
        if _release(manifest["written_by"]) > _release(__version__):
            raise ValueError(f"{upgrade} ({error})") from error
        raise
    if not _is_estimator(model):
        raise ValueError("it holds no estimator")
    return model


def _release(version: str) -> list[int]:
    return [int(part) for part in version.split(".") if part.isdecimal()]


def load(path: PathLike, *, trusted: Sequence[Any] = ()) -> Any:
    """Read an estimator that :func:`save` wrote.

    Parameters
    ----------
    path : str or path-like
        The model file.
    trusted : sequence of classes and functions, default=()
        Your own classes and functions that the file refers to, such as the class of a transcriber,
        the module of a `NeuralTranscriber` or the function of a `FunctionTranscriber`. They may be
        called with any arguments that the file holds. Loading never imports code because a file
        names it.

    Returns
    -------
    estimator
        The estimator or Pipeline, fitted if it was when it was saved.

    Raises
    ------
    ValueError
        If the file is damaged, too large, or from a newer release that this one cannot read, or if
        it names code that is not in `trusted`.

    See Also
    --------
    save : Write such a file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skpiano import make_transcriber
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(make_transcriber("gcos"), pathlib.Path(folder, "gcos.skpiano"))
    ...     load(pathlib.Path(folder, "gcos.skpiano"))["features"].sr
    12000
    """
    if not isinstance(trusted, list | tuple | set) or not all(map(code_name, trusted)):
        raise TypeError(
            f"trusted must be a list of the classes and functions themselves; got {trusted!r}."
        )
    with open_input(path, MAX_MODEL_BYTES) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _read_model(archive, trusted)
        except ValueError:
            raise
        except Exception as error:  # any malformed entry, in zipfile, zlib, NumPy or a constructor
            raise ValueError(f"it is damaged, or not a skpiano model file ({error!r})") from error
