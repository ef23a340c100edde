"""Several front ends side by side."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone

from .._utils import check_params
from ..containers import Features
from ..features import AudioTransformer, regrid
from ..io import as_recording_list

_BLOCK = 2**15


def _cut(values: np.ndarray) -> list[np.ndarray]:
    return [values[start : start + _BLOCK].copy() for start in range(0, len(values), _BLOCK)]


def _join(blocks: list[list[np.ndarray]], n_frames: int) -> np.ndarray:
    """Put `_cut` matrices side by side, freeing each block once used: an hour is not held twice."""
    out = np.empty((n_frames, sum(part[0].shape[1] for part in blocks)), np.float32)
    for start in range(0, n_frames, _BLOCK):
        np.concatenate([part.pop(0) for part in blocks], axis=1, out=out[start : start + _BLOCK])
    return out


class ModalityUnion(AudioTransformer):
    """Join the bins of several front ends on one frame grid, and remember their borders.

    The grid is that of the first front end; others are interpolated to it if their rate differs.
    The borders are in the output's ``modalities``.

    Parameters
    ----------
    transformer_list : list of (str, transformer)
        As in :class:`~sklearn.pipeline.FeatureUnion`: parameters are set as ``name__parameter``,
        and ``"drop"`` leaves a front end out.
    n_jobs : int or None
        Recordings to work on at once, as in joblib.

    Examples
    --------
    >>> import numpy as np
    >>> from skpiano import ERBTransformer, STFTTransformer
    >>> union = ModalityUnion([("erb", ERBTransformer()), ("stft", STFTTransformer(n_fft=512))])
    >>> union.fit_transform([(np.zeros(16000), 16000)])[0].modalities
    (250, 257)
    """

    def __init__(
        self,
        transformer_list: list[tuple[str, Any]],
        *,
        n_jobs: int | None = None,
    ) -> None:
        self.transformer_list = transformer_list
        self.n_jobs = n_jobs

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if `deep`, also each front end by its name, and its parameters."""
        params = super().get_params(deep=False)
        if deep and isinstance(self.transformer_list, list | tuple):
            for name, member in self.transformer_list:
                params[name] = member
                if hasattr(member, "get_params"):
                    params |= {f"{name}__{k}": v for k, v in member.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, or replace a front end by its name."""
        self.transformer_list = params.pop("transformer_list", self.transformer_list)
        if params and any(name in params for name, _ in self.transformer_list):
            self.transformer_list = [(n, params.pop(n, old)) for n, old in self.transformer_list]
        self.__dict__.pop("transformers_", None)
        return super().set_params(**params)

    def _members(self) -> list[tuple[str, Any]]:
        names = [name for name, _ in self.transformer_list]
        if len(set(names)) < len(names) or any("__" in name for name in names):
            raise ValueError(f"The names must differ and not contain '__'; got {names}.")
        members = [(name, member) for name, member in self.transformer_list if member != "drop"]
        if not members:
            raise ValueError("ModalityUnion needs at least one front end.")
        return members

    def _recordings(self, X: Any) -> list[Any]:
        check_params(self)
        recordings = as_recording_list(X)
        rates = {getattr(member, "sr", None) for _, member in self._members()}
        if len(rates) > 1 and any(isinstance(item, np.ndarray) for item in recordings):
            raise ValueError("The front ends differ in sr, so pass arrays as (samples, sr) pairs.")
        return recordings

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a clone of each front end, into ``transformers_``."""
        X = self._recordings(X)
        self.transformers_ = [(name, clone(member).fit(X, y)) for name, member in self._members()]
        return self

    def _transform_one(self, recording: Any) -> Features:
        members = getattr(self, "transformers_", None) or self._members()
        parts: dict[str, Features] = {}  # without their frames, which go into `blocks`
        blocks = []
        for name, member in members:
            part = member.transform([recording])[0]
            if not parts:
                frame_rate, n_frames = part.frame_rate, len(part)
            blocks.append(_cut(regrid(part, frame_rate, n_frames)))
            parts[name] = part = part.with_values(np.empty((0, part.shape[1])))
        known = [part.frequencies for part in parts.values() if part.frequencies is not None]
        return Features(
            _join(blocks, n_frames),
            frame_rate,
            np.concatenate(known) if len(known) == len(parts) else None,
            modalities=[width for part in parts.values() for width in part.modalities],
            settings={
                "front end": type(self).__name__,
                **{f"{name}__{k}": v for name, p in parts.items() for k, v in p.settings.items()},
            },
        )
