"""``set_output`` and ``get_feature_names_out`` for transformers that give a matrix per recording.

scikit-learn wraps the output of `transform` as one DataFrame for all samples, whereas here each
sample needs its own. So this mixin turns that wrapping off, and each `transform` calls `_as_output`
instead. The mixin must come before ``TransformerMixin`` among the base classes.
"""

from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin

from .._utils import OneOf, check_value, object_array
from ..containers import Features
from ..io import features_to_table


def bin_names(frequencies: np.ndarray) -> np.ndarray:
    """Name each bin by its frequency, and by its index, since frequencies may repeat."""
    return np.array([f"bin{i}_{hz:.1f}Hz" for i, hz in enumerate(frequencies)], dtype=object)


class OutputMixin:
    """Mixin that adds ``set_output``. Subclasses implement `_names_out`."""

    _output = "default"

    def __init_subclass__(cls, **kwargs: Any) -> None:
        if issubclass(cls, TransformerMixin):
            kwargs["auto_wrap_output_keys"] = None
        super().__init_subclass__(**kwargs)

    def _names_out(self, input_features: Any) -> Any:
        raise NotImplementedError

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Get the names of the columns that `transform` gives for each recording.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the input's columns. A front end ignores them, as audio has no columns.

        Returns
        -------
        ndarray of str
            A name for each column. For a front end, each name holds the bin's index and its
            frequency.
        """
        return np.asarray(self._names_out(input_features), dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose what `transform` and `fit_transform` give for each recording.

        The global ``transform_output`` setting of scikit-learn has no effect on recordings.

        Parameters
        ----------
        transform : {"default", "pandas"}, default=None
            ``"default"`` gives `Features`. ``"pandas"`` gives a DataFrame whose index is the time
            in seconds, which estimators accept in place of `Features`. None changes nothing.

        Returns
        -------
        self
            This transformer.
        """
        check_value("transform", transform, OneOf("default", "pandas", None))
        if transform is not None:
            self._output = transform
        return self

    def _as_output(self, results: np.ndarray, input_features: Any = None) -> Any:
        """Convert the results of `transform` to the container that `set_output` has chosen."""
        if self._output == "default":
            return results
        names = self.get_feature_names_out(input_features)
        if results.dtype != object:  # plain frames
            import pandas

            return pandas.DataFrame(results, columns=names)
        return object_array(
            features_to_table(item, names) if isinstance(item, Features) else item
            for item in results
        )

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()  # type: ignore[misc]
        return twin.set_output(transform=vars(self).get("_output"))
