"""Scorers that need the recordings themselves, which ``make_scorer`` does not pass on."""

from collections.abc import Callable, Mapping
from typing import Any, Self

from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRequest


def refuse_fixed_weights(options: Mapping[str, Any]) -> None:
    """Raise a TypeError if the options of a new scorer include ``sample_weight``.

    Every fold has other test recordings, so weights that are fixed in the scorer would not match.
    """
    if "sample_weight" in options:
        raise TypeError(
            "sample_weight is no option of a scorer. Pass it when the scorer is called, or to a "
            "search with metadata routing, after scorer.set_score_request(sample_weight=True)."
        )


class RoutedScorer:
    """A scorer that calls ``function(estimator, X, y, sample_weight=..., **options)``.

    Like the scorers of scikit-learn, it can request ``sample_weight`` through metadata routing.
    """

    def __init__(self, function: Callable[..., float], **options: Any) -> None:
        self.function = function
        self.options = options
        self.weight_request: bool | str | None = None

    def __call__(self, estimator: Any, X: Any, y_true: Any, sample_weight: Any = None) -> float:
        return self.function(estimator, X, y_true, sample_weight=sample_weight, **self.options)

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        """Set whether a search passes ``sample_weight`` on, or the alias under which it does."""
        if not get_config()["enable_metadata_routing"]:
            raise RuntimeError(
                "set_score_request needs sklearn.set_config(enable_metadata_routing=True)."
            )
        self.weight_request = sample_weight
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """Return the request for metadata, which the searches of scikit-learn read."""
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self.weight_request)
        return request

    def __repr__(self) -> str:
        options = (
            f"{k}={getattr(v, '__name__', None) or repr(v)}" for k, v in self.options.items()
        )
        return f"scorer({', '.join(options)})"
