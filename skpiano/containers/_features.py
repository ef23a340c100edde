"""A matrix of frames that knows where it came from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike


class Features(NDArrayOperatorsMixin):
    """A float32 ``(n_frames, n_bins)`` matrix whose frame ``i`` is centred on ``i / frame_rate``.

    ``np.asarray`` gives the values. Indexing and arithmetic work, and give plain arrays.

    Parameters
    ----------
    values : array-like of shape (n_frames, n_bins)
    frame_rate : float
        Frames per second.
    frequencies : array-like of shape (n_bins,), optional
        The frequency of each bin in Hz.
    modalities : sequence of int, optional
        The widths of the blocks of bins that stand side by side. One block by default.
    settings : dict, optional
        What the front end did, as plain values. Estimators compare it with that of the
        features they were fitted on.

    Examples
    --------
    >>> import numpy as np
    >>> Features(np.ones((100, 12)), frame_rate=50)
    Features(100 frames x 12 bins at 50 frames/s)
    """

    def __init__(
        self,
        values: ArrayLike,
        frame_rate: float,
        frequencies: ArrayLike | None = None,
        *,
        modalities: Sequence[int] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        if np.iscomplexobj(values):
            raise ValueError("Features must be real; take the magnitude of complex values.")
        self.values = np.asarray(values, dtype=np.float32)
        if self.values.ndim != 2:
            raise ValueError(f"Features must be (n_frames, n_bins); got shape {self.values.shape}.")
        if not np.isfinite(self.values.sum(dtype=np.float64)):
            raise ValueError("The features contain NaN or infinity.")
        if not 0 < frame_rate < np.inf:
            raise ValueError(f"frame_rate must be positive; got {frame_rate!r}.")
        n_bins = self.values.shape[1]
        self.frame_rate = float(frame_rate)
        self.frequencies = None if frequencies is None else np.asarray(frequencies, dtype=float)
        if self.frequencies is not None and self.frequencies.shape != (n_bins,):
            raise ValueError(f"Got {self.frequencies.size} frequencies for {n_bins} bins.")
        self.modalities = (n_bins,) if modalities is None else tuple(map(int, modalities))
        if sum(self.modalities) != n_bins:
            raise ValueError(f"The modalities {self.modalities} do not add up to {n_bins} bins.")
        self.settings = dict(settings or {})

    @property
    def shape(self) -> tuple[int, ...]:
        """``(n_frames, n_bins)``."""
        return self.values.shape

    @property
    def dtype(self) -> np.dtype:
        """Always float32."""
        return self.values.dtype

    @property
    def ndim(self) -> int:
        """Always 2."""
        return self.values.ndim

    @property
    def times(self) -> np.ndarray:
        """The centre of each frame in seconds."""
        return np.arange(len(self)) / self.frame_rate

    @property
    def spec(self) -> dict[str, Any]:
        """All that two recordings' features must share to be comparable."""
        return {
            **self.settings,
            "n_bins": self.shape[1],
            "frame_rate": self.frame_rate,
            "modalities": self.modalities,
            "frequencies": self.frequencies,
        }

    def with_values(self, values: ArrayLike) -> "Features":
        """Other frames with the same bins, frame rate and settings."""
        return Features(
            values,
            self.frame_rate,
            self.frequencies,
            modalities=self.modalities,
            settings=self.settings,
        )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        def plain(arrays: Sequence[Any]) -> tuple[Any, ...]:
            return tuple(a.values if isinstance(a, Features) else a for a in arrays)

        if "out" in kwargs:
            kwargs["out"] = plain(kwargs["out"])
        return getattr(ufunc, method)(*plain(inputs), **kwargs)

    def __float__(self) -> float:
        # scikit-learn's estimators try this on each item of an array of recordings.
        raise TypeError(
            "Features hold a whole recording, where a number is expected. To run an estimator of "
            "scikit-learn on the frames of recordings, wrap it as skpiano.Framewise(estimator), or "
            "make one matrix of them with skpiano.model_selection.stack_frames."
        )

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return (
            f"Features({len(self)} frames x {self.shape[1]} bins at {self.frame_rate:g} frames/s)"
        )


def check_spec(features: Features, spec: Mapping[str, Any], source: str) -> None:
    """Raise a ValueError that lists how `features` differ from `spec`, the spec of `source`.

    What only one side states is not compared, so a user's own matrix needs no settings.
    """
    differences, own = [], features.spec
    if "front end" in own and "front end" in spec:  # then a step that one lacks was left out
        own, spec = {"framewise": (), **own}, {"framewise": (), **spec}
    for name, found in own.items():
        if name not in spec:
            continue
        expected = spec[name]
        if name != "frequencies":
            if found != expected:
                differences.append(f"{name} is {found!r} instead of {expected!r}")
        elif np.shape(found) == np.shape(expected) != () and not np.allclose(found, expected):
            differences.append("the bin frequencies differ")
    if differences:
        raise ValueError(f"The features are unlike {source}: {'; '.join(differences)}.")
