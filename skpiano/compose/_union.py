"""Several front ends side by side."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone

from .._utils import check_params, copy_rows, scratch
from ..containers import Features
from ..features import CachingTransformer, regrid
from ..io import PathLike, as_recording_list, check_features
from ._members import NamedMembers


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


class ModalityUnion(NamedMembers, CachingTransformer):
    """Put the features of several front ends side by side.

    The output has the frame rate of the first front end, and the others are interpolated to it if
    their rates differ. The output's attribute ``modalities`` tells how many bins came from each
    front end.

    Parameters
    ----------
    transformer_list : list of (str, transformer)
        The front ends with their names. Their parameters are set as ``name__parameter``, and
        ``"drop"`` in place of a front end leaves it out.
    {cache}
    n_jobs : int, default=None
        The number of recordings to work on at once. None means 1, and -1 means all processors.

    Attributes
    ----------
    transformers_ : list of (str, transformer)
        The fitted clones of the front ends, with their names.

    See Also
    --------
    MSINMFClassifier : A transcriber that treats each front end as a modality.
    sklearn.pipeline.FeatureUnion : The same idea for ordinary feature matrices.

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
        cache: PathLike | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.transformer_list = transformer_list
        self.cache = cache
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
        if set(params) - {"cache", "n_jobs"}:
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
        self.transformers_ = [(name, self._fit_member(m, X, y)) for name, m in self._members()]
        return self

    def _fit_member(self, member: Any, X: list[Any], y: Any) -> Any:
        member = clone(member)
        if not isinstance(member, CachingTransformer) or member.cache or not self.cache:
            return member.fit(X, y)
        # It borrows the cache for what it measures. Its features are stored only once joined.
        member.cache = self.cache
        member.fit(X, y).cache = None
        return member

    def _in_use(self) -> list[tuple[str, Any]]:
        return getattr(self, "transformers_", None) or self._members()

    def _identity(self, fitted: bool) -> Any:
        return type(self), [
            (name, member._identity(fitted) if isinstance(member, CachingTransformer) else member)
            for name, member in self._in_use()
        ]

    def _names_out(self, input_features: Any) -> list[str]:
        return [f"{name}__{own}" for name, m in self._in_use() for own in m.get_feature_names_out()]

    def _transform_one(self, recording: Any) -> Features:
        parts = {name: check_features(m.transform([recording]))[0] for name, m in self._in_use()}
        first = next(iter(parts.values()))
        borders = np.cumsum([part.shape[1] for part in parts.values()])
        values = scratch((len(first), int(borders[-1])))
        for columns, part in zip(np.split(values, borders[:-1], 1), parts.values(), strict=True):
            copy_rows(columns, regrid(part, first.frame_rate, len(first)))
        known = [part.frequencies for part in parts.values() if part.frequencies is not None]
        kind = Features(
            values[:0],
            first.frame_rate,
            np.concatenate(known) if len(known) == len(parts) else None,
            modalities=[width for part in parts.values() for width in part.modalities],
            settings=_settings(parts),
            scale=[scale for part in parts.values() for scale in part.scales],
        )
        features = kind._holding(values)
        features._source = first._source
        features._depends_on_fit = any(part._depends_on_fit for part in parts.values())
        return features
