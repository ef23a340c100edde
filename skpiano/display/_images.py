"""Features and templates as images."""

from typing import Any, Self

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._utils import Range, check_value
from ..containers import HIGHEST_KEY, LOWEST_KEY, Features
from ..validation import check_features
from ._axes import get_axes, label_keys

_RANGE = 70  # decibels shown


def _draw(
    ax: Any, values: np.ndarray, span: tuple[float, float], frequencies: Any, db: bool
) -> Any:
    """Rows of `values` run along x, over `span`. Signed values are never shown in decibels."""
    db = db and values.min(initial=0) >= 0
    if db:
        values = 20 * np.log10(np.maximum(values / (values.max() or 1), 10 ** (-_RANGE / 20)))
    n_bins = values.shape[1]
    extent = (*span, -0.5, n_bins - 0.5)
    image = ax.imshow(values.T, origin="lower", aspect="auto", cmap="magma", extent=extent)
    ax.figure.colorbar(image, ax=ax, label="dB below the peak" if db else None)
    ax.set_ylabel("Bin" if frequencies is None else "Frequency (Hz)")
    if frequencies is not None:
        ticks = np.unique(np.linspace(0, n_bins - 1, 9).round().astype(int))
        ax.set_yticks(ticks, [f"{hz:.0f}" for hz in frequencies[ticks]])
    return image


class FeaturesDisplay:
    """One recording's features over time, with a line between modalities.

    Parameters
    ----------
    features : Features
    db : bool
        Show magnitudes in decibels, unless the front end has compressed them already.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    image_ : matplotlib AxesImage
    """

    def __init__(self, features: Features, *, db: bool = True) -> None:
        self.features = features
        self.db = db

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        features = self.features
        if not isinstance(features, Features):
            raise TypeError(f"Expected one recording's Features; got {type(features).__name__}.")
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        span = -0.5 / features.frame_rate, (len(features) - 0.5) / features.frame_rate
        db = self.db and not features.settings.get("compression")
        self.image_ = _draw(ax, features.values, span, features.frequencies, db)
        for border in np.cumsum(features.modalities)[:-1]:
            ax.axhline(border - 0.5, color="white", linewidth=1)
        ax.set_xlabel("Time (s)")
        return self

    @classmethod
    def from_predictions(cls, features: Features, *, db: bool = True, ax: Any = None) -> Self:
        """Plot features, activations or decision values that are computed already."""
        return cls(features, db=db).plot(ax)

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, **options: Any) -> Self:
        """Plot what a transformer makes of the one recording `X`."""
        return cls.from_predictions(check_features(estimator.transform([X]))[0], **options)


class TemplateDisplay:
    """What a template method has learned: every key's spectrum, or one key's templates in turn.

    Parameters
    ----------
    templates : ndarray of shape (88, n_templates, n_bins)
    frequencies : ndarray of shape (n_bins,), optional
    pitch : int, optional
        Show this key alone.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    image_ : matplotlib AxesImage
    """

    def __init__(
        self,
        templates: np.ndarray,
        frequencies: np.ndarray | None = None,
        *,
        pitch: int | None = None,
    ) -> None:
        self.templates = templates
        self.frequencies = frequencies
        self.pitch = pitch

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        check_value("pitch", self.pitch, Range(LOWEST_KEY, HIGHEST_KEY, integer=True, also=(None,)))
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        if self.pitch is None:
            values = self.templates.mean(axis=1)
            values = values / np.maximum(values.max(axis=1, keepdims=True), 1e-30)
            first = LOWEST_KEY
            label_keys(ax.xaxis)
        else:
            values, first = self.templates[self.pitch - LOWEST_KEY], 0
            ax.set_xlabel("Template")
        span = first - 0.5, first + len(values) - 0.5
        self.image_ = _draw(ax, values, span, self.frequencies, db=True)
        return self

    @classmethod
    def from_estimator(cls, estimator: Any, *, pitch: int | None = None, ax: Any = None) -> Self:
        """Plot the ``templates_`` of a fitted estimator, or of a Pipeline's last step."""
        model = estimator[-1] if isinstance(estimator, Pipeline) else estimator
        check_is_fitted(model)
        if not hasattr(model, "templates_"):
            raise TypeError(f"{type(model).__name__} has no templates.")
        return cls(model.templates_, model.feature_spec_.get("frequencies"), pitch=pitch).plot(ax)
