"""The frames of one recording, with their frame rate and the frequencies of their bins."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike

from ._finite import is_finite
from ._scale import Scale, check_scales, scale_of_old_features


class Features(NDArrayOperatorsMixin):
    """The frames of one recording, as a matrix that knows its frame rate.

    Front ends return one for each recording, and estimators take them as input. Frame ``i`` is
    centred on ``i / frame_rate`` seconds. ``np.asarray`` gives the values. Indexing and arithmetic
    work as on an array, and return plain arrays.

    Parameters
    ----------
    values : array-like of shape (n_frames, n_bins)
        The finite, real values, with a row for each frame. They are stored as float32.
    frame_rate : float
        The number of frames in a second.
    frequencies : array-like of shape (n_bins,), default=None
        The frequency of each bin in Hz, or None if the bins have no frequencies.
    modalities : sequence of int, default=None
        If the bins are several spectra side by side, each spectrum is called a modality, and this
        is the number of bins in each. The numbers must add up to ``n_bins``. If None, all bins form
        one spectrum.
    settings : dict, default=None
        The parameters of the front end that made the values. An estimator refuses features whose
        settings differ from those that it was fitted on. If None, no settings are compared.
    scale : {"linear", "power", "sqrt", "log", "log1p", "db"}, Scale or list, default=None
        How the values relate to the magnitudes of a spectrum. ``"linear"`` is the magnitudes
        themselves, ``"power"`` is their squares, and the other names are the compressions of
        :class:`Scale`. A list has one scale for each modality. If None, the scale is unknown, and
        any step that needs the magnitudes gives a warning.

    See Also
    --------
    Audio : The samples of a recording.
    Scale : How values were made from magnitudes.
    CQTTransformer : One of the front ends, which compute features from audio.
    skpiano.display.FeaturesDisplay : Draw features as an image.

    Examples
    --------
    >>> import numpy as np
    >>> from skpiano import Features
    >>> Features(np.ones((100, 12)), frame_rate=50)
    Features(100 frames x 12 bins at 50 frames/s)
    """

    _depends_on_fit = True  # a front end clears it if another fit would give the same values

    def __init__(
        self,
        values: ArrayLike,
        frame_rate: float,
        frequencies: ArrayLike | None = None,
        *,
        modalities: Sequence[int] | None = None,
        settings: Mapping[str, Any] | None = None,
        scale: Any = None,
    ) -> None:
        if np.iscomplexobj(values):
            raise ValueError("Features must be real; take the magnitude of complex values.")
        self.values = np.asarray(values, dtype=np.float32)
        if self.values.ndim != 2:
            raise ValueError(f"Features must be (n_frames, n_bins); got shape {self.values.shape}.")
        if not is_finite(self.values):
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
        self.scale = check_scales(scale, len(self.modalities))
        self._source: str | None = None  # the file that a front end read, to name it in messages

    def _holding(self, values: np.ndarray) -> "Features":
        """Do what `with_values` does without reading the values, which are known to be sound."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), values=values, settings=dict(self.settings))
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_source": None} | state)
        if "scale" not in state:
            n_modalities = len(self.modalities)
            old = scale_of_old_features(self.settings, n_modalities)
            self.scale = check_scales(old, n_modalities)

    @property
    def scales(self) -> list[Scale | None]:
        """The scale of each modality, which is None where it is not stated."""
        return self.scale if isinstance(self.scale, list) else [self.scale] * len(self.modalities)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the values, ``(n_frames, n_bins)``."""
        return self.values.shape

    @property
    def dtype(self) -> np.dtype:
        """The type of the values, which is always float32."""
        return self.values.dtype

    @property
    def ndim(self) -> int:
        """The number of dimensions of the values, which is always 2."""
        return self.values.ndim

    @property
    def times(self) -> np.ndarray:
        """The centre of each frame in seconds."""
        return np.arange(len(self)) / self.frame_rate

    @property
    def spec(self) -> dict[str, Any]:
        """A dict of everything that must agree for two recordings' features to be comparable."""
        return {
            **self.settings,
            "n_bins": self.shape[1],
            "frame_rate": self.frame_rate,
            "modalities": self.modalities,
            "frequencies": self.frequencies,
            "scale": self.scale,
        }

    def with_values(self, values: ArrayLike) -> "Features":
        """Make features of the same kind that hold other values.

        Parameters
        ----------
        values : array-like of shape (n_frames, n_bins)
            The new values. The number of frames may change, but not the number of bins.

        Returns
        -------
        Features
            The new values, with this object's frame rate, frequencies, modalities, settings and
            scale.
        """
        return Features(
            values,
            self.frame_rate,
            self.frequencies,
            modalities=self.modalities,
            settings=self.settings,
            scale=self.scale,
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
        # An estimator of scikit-learn that is given recordings tries to convert each to a number,
        # so this is the place to explain the mistake.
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
    """Raise a ValueError that lists the differences if `features` do not match `spec`.

    `source` tells in the message where `spec` comes from. An entry that only one side has is not
    compared, so a user's own matrix needs no settings.
    """
    differences, own = [], features.spec
    if "front end" in own and "front end" in spec:
        # Both come from front ends, so a missing entry means that no Framewise step was applied.
        own, spec = {"framewise": (), **own}, {"framewise": (), **spec}
    for name, found in own.items():
        if name not in spec or (name == "scale" and None in (found, spec[name])):
            continue
        expected = spec[name]
        if name != "frequencies":
            if found != expected:
                differences.append(f"{name} is {found!r} instead of {expected!r}")
            continue
        # Either side may have None for its frequencies, and other lengths are reported as n_bins.
        are_comparable = np.ndim(found) > 0 and np.shape(found) == np.shape(expected)
        if are_comparable and not np.allclose(found, expected):
            differences.append("the bin frequencies differ")
    if differences:
        raise ValueError(f"The features are unlike {source}: {'; '.join(differences)}.")
