"""Several front ends side by side."""

from tempfile import SpooledTemporaryFile
from typing import IO, Any, Self

import numpy as np
from sklearn.base import clone

from .._utils import check_params, iter_blocks
from ..containers import Features
from ..features import AudioTransformer, regrid
from ..io import as_recording_list, check_features
from ._members import NamedMembers

_BLOCK = 2**12  # frames
# Beyond this many bytes, the front ends' outputs wait in a temporary file until they are joined, so
# that the features of a long recording are never in memory twice.
_IN_MEMORY = 2**27


def _write_blocks(store: IO[bytes], matrix: np.ndarray) -> None:
    for _, rows in iter_blocks(len(matrix), _BLOCK):
        store.write(matrix[rows].tobytes())


def _read_blocks(store: IO[bytes], matrix: np.ndarray) -> None:
    for _, rows in iter_blocks(len(matrix), _BLOCK):
        block = matrix[rows]
        block[:] = np.frombuffer(store.read(block.nbytes), np.float32).reshape(block.shape)


def _settings(parts: dict[str, Features]) -> dict[str, Any]:
    """Merge the settings of the front ends, each under the prefix ``name__``.

    A setting on which all front ends agree is also listed without a prefix.
    """
    first = next(iter(parts.values())).settings
    settings = {
        key: value
        for key, value in first.items()
        if all((key, value) in part.settings.items() for part in parts.values())
    }
    settings["front end"] = "ModalityUnion"
    for name, part in parts.items():
        settings |= {f"{name}__{key}": value for key, value in part.settings.items()}
    return settings


class ModalityUnion(NamedMembers, AudioTransformer):
    """Put the features of several front ends side by side.

    The output has the frame rate of the first front end, and the others are interpolated to it if
    their rates differ. The ``modalities`` of the output tell how many bins came from each.

    Parameters
    ----------
    transformer_list : list of (str, transformer)
        The front ends with their names. Their parameters are set as ``name__parameter``, and
        ``"drop"`` in place of a front end leaves it out.
    n_jobs : int, default=None
        The number of recordings to work on at once. None means 1, and -1 means all processors.

    Attributes
    ----------
    transformers_ : list of (str, transformer)
        The fitted clones of the front ends, with their names.

    See Also
    --------
    MSINMFClassifier : A transcriber that treats each front end as a modality.
    sklearn.pipeline.FeatureUnion : The same idea for transformers of rows.

    Examples
    --------
    >>> import numpy as np
    >>> from skpiano import ERBTransformer, STFTTransformer
    >>> union = ModalityUnion([("erb", ERBTransformer()), ("stft", STFTTransformer(n_fft=512))])
    >>> union.fit_transform([(np.zeros(16000), 16000)])[0].modalities
    (250, 257)
    """

    _members_param = "transformer_list"
    _member_kind = "front end"

    def __init__(
        self,
        transformer_list: list[tuple[str, Any]],
        *,
        n_jobs: int | None = None,
    ) -> None:
        self.transformer_list = transformer_list
        self.n_jobs = n_jobs

    def set_params(self, **params: Any) -> Self:
        """Set parameters, or replace a front end by its name. The fitted front ends are dropped.

        Parameters
        ----------
        **params : dict
            New values, by the keys that `get_params` gives.

        Returns
        -------
        self
            This transformer.
        """
        if set(params) - {"n_jobs"}:
            self.__dict__.pop("transformers_", None)
        return super().set_params(**params)

    def _recordings(self, X: Any) -> list[Any]:
        check_params(self)
        recordings = as_recording_list(X)
        rates = {getattr(member, "sr", None) for _, member in self._members()}
        if len(rates) > 1 and any(isinstance(item, np.ndarray) for item in recordings):
            raise ValueError("The front ends differ in sr, so pass arrays as (samples, sr) pairs.")
        return recordings

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a clone of each front end.

        Parameters
        ----------
        X : sequence of paths, Audio or (samples, sr) pairs
            The recordings.
        y : None, default=None
            It is passed on to the front ends, which ignore it.

        Returns
        -------
        self
            The fitted transformer.
        """
        X = self._recordings(X)
        self.transformers_ = [(name, clone(member).fit(X, y)) for name, member in self._members()]
        return self

    def _names_out(self, input_features: Any) -> list[str]:
        members = getattr(self, "transformers_", None) or self._members()
        return [f"{name}__{own}" for name, m in members for own in m.get_feature_names_out()]

    def _transform_one(self, recording: Any) -> Features:
        members = getattr(self, "transformers_", None) or self._members()
        parts: dict[str, Features] = {}  # without their frames, which go into `store`
        with SpooledTemporaryFile(_IN_MEMORY) as store:
            for name, member in members:
                part = check_features(member.transform([recording]))[0]
                if not parts:
                    frame_rate, n_frames = part.frame_rate, len(part)
                _write_blocks(store, regrid(part, frame_rate, n_frames))
                part = part.with_values(np.empty((0, part.shape[1])))  # this frees the frames
                parts[name] = part
            store.seek(0)
            borders = np.cumsum([part.shape[1] for part in parts.values()])
            values = np.empty((n_frames, borders[-1]), np.float32)
            for columns in np.split(values, borders[:-1], axis=1):
                _read_blocks(store, columns)
        known = [part.frequencies for part in parts.values() if part.frequencies is not None]
        return Features(
            values,
            frame_rate,
            np.concatenate(known) if len(known) == len(parts) else None,
            modalities=[width for part in parts.values() for width in part.modalities],
            settings=_settings(parts),
            scale=[scale for part in parts.values() for scale in part.scales],
        )
