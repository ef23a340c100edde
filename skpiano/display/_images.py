"""Features and templates as images."""

from typing import Any, Self

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._utils import Range, check_value
from ..containers import HIGHEST_KEY, KEYS, LOWEST_KEY, Features, pitch_to_hz
from ..io import check_features
from ._axes import get_axes, label_keys

_RANGE = 70  # decibels shown


def _draw(
    ax: Any, values: np.ndarray, span: tuple[float, float], frequencies: Any, db: bool
) -> Any:
    """Draw `values` as an image, with its rows spread over `span` along the x axis.

    Values are shown in decibels if `db` is set and none of them is negative.
    """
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


def _has_keys(features: Features) -> bool:
    """Tell whether the columns are the 88 keys, and not the bins of a front end."""
    hz = features.frequencies
    return not features.settings and hz is not None and np.array_equal(hz, pitch_to_hz(KEYS))


class FeaturesDisplay:
    """An image of one recording's features, with time along the x axis.

    A white line separates the modalities. The output of a transcriber has a row for each key, with
    the keys' names, and its probabilities are shown on a scale from 0 to 1. Make one with
    :meth:`from_estimator` or :meth:`from_predictions`.

    Parameters
    ----------
    features : Features
        The frames to draw, such as the output of a front end or of ``predict_proba``.
    db : bool or "auto", default="auto"
        Whether to show the values in decibels below the largest one. It has no effect if the
        front end has compressed them already, or if any is negative. ``"auto"`` uses decibels
        unless the values look like probabilities: one for each of the 88 keys, all between 0 and 1.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that hold the image.
    figure_ : matplotlib Figure
        The figure that holds the axes.
    image_ : matplotlib AxesImage
        The image of the features.

    See Also
    --------
    PianoRollDisplay : Draw the notes of a recording.
    TemplateDisplay : Draw the spectra that a template method has learned.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skpiano import ERBTransformer, Notes
    >>> from skpiano.display import FeaturesDisplay
    >>> audio = Notes([0.0], [0.5], [60]).synthesize()
    >>> display = FeaturesDisplay.from_estimator(ERBTransformer(), audio, ax=Figure().subplots())
    >>> display.features
    Features(51 frames x 250 bins at 50 frames/s)
    """

    def __init__(self, features: Features, *, db: bool | str = "auto") -> None:
        self.features = features
        self.db = db

    def plot(self, ax: Any = None) -> Self:
        """Draw the features.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        FeaturesDisplay
            The display, which holds the axes and the image.
        """
        features = self.features
        if not isinstance(features, Features):
            raise TypeError(f"Expected one recording's Features; got {type(features).__name__}.")
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        span = -0.5 / features.frame_rate, (len(features) - 0.5) / features.frame_rate
        values, has_keys = features.values, _has_keys(features)
        is_share = has_keys and values.min(initial=0) >= 0 and values.max(initial=0) <= 1
        db = not is_share if self.db == "auto" else bool(self.db)
        db = db and not any(scale and scale.compression for scale in features.scales)
        self.image_ = _draw(ax, values, span, features.frequencies, db)
        if has_keys:
            label_keys(ax.yaxis, origin=LOWEST_KEY)
        if is_share and not db:
            self.image_.set_clim(0, 1)
        for border in np.cumsum(features.modalities)[:-1]:
            ax.axhline(border - 0.5, color="white", linewidth=1)
        ax.set_xlabel("Time (s)")
        return self

    @classmethod
    def from_predictions(
        cls, features: Features, *, db: bool | str = "auto", ax: Any = None
    ) -> Self:
        """Draw features, probabilities, activations or decision values that are computed already.

        Parameters
        ----------
        features : Features
            The frames of one recording.
        db : bool or "auto", default="auto"
            Whether to show the values in decibels below the largest one. It has no effect if the
            front end has compressed them already, or if any is negative. ``"auto"`` uses decibels
            unless the values look like probabilities: one for each of the 88 keys, all between 0
            and 1.
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        FeaturesDisplay
            The display, which holds the axes and the image.
        """
        return cls(features, db=db).plot(ax)

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, **options: Any) -> Self:
        """Draw the features of one recording, or the probability that each key sounds in it.

        Parameters
        ----------
        estimator : estimator
            A front end, or any other estimator whose `transform` returns `Features`. If the
            estimator has no `transform`, the output of `predict_proba` is drawn.
        X : path, Audio or Features
            One recording, of the kind that the estimator takes, and not wrapped in a list.
        **options : dict
            The options ``db`` and ``ax`` of :meth:`from_predictions`. Unless ``db`` is given, the
            output of `transform` is shown in decibels, and probabilities are not.

        Returns
        -------
        FeaturesDisplay
            The display, which holds the axes and the image.
        """
        if hasattr(estimator, "transform"):
            features = check_features(estimator.transform([X]))[0]
            return cls.from_predictions(features, **{"db": True, **options})
        if not hasattr(estimator, "predict_proba"):
            raise TypeError(
                f"{type(estimator).__name__} has neither transform nor predict_proba. "
                "EvidenceDisplay draws what any transcriber has heard."
            )
        probabilities = check_features(estimator.predict_proba([X]))[0]
        display = cls.from_predictions(probabilities, **{"db": False, **options})
        if not display.db:
            display.image_.colorbar.set_label("Probability")
        return display


class TemplateDisplay:
    """An image of the spectra that a template method has learned.

    It shows either the mean spectrum of every key, or all the templates of one key. Make one with
    :meth:`from_estimator`.

    Parameters
    ----------
    templates : ndarray of shape (88, n_templates, n_bins)
        The templates of each key, from A0 up.
    frequencies : ndarray of shape (n_bins,), default=None
        The frequency of each bin in Hz, to label the y axis. If None, the bins are numbered.
    pitch : int, default=None
        The MIDI pitch of the key whose templates are shown. If None, every key is shown by the mean
        of its templates.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that hold the image.
    figure_ : matplotlib Figure
        The figure that holds the axes.
    image_ : matplotlib AxesImage
        The image of the templates, in decibels.

    See Also
    --------
    FeaturesDisplay : Draw the features of a recording.
    skpiano.LRNMDTranscriber : One of the methods that learn templates.

    Examples
    --------
    >>> import numpy as np
    >>> from matplotlib.figure import Figure
    >>> from skpiano.display import TemplateDisplay
    >>> templates = np.random.default_rng(0).random((88, 3, 40))
    >>> display = TemplateDisplay(templates, pitch=60).plot(Figure().subplots())
    >>> display.image_.get_array().shape  # the 40 bins of the 3 templates of middle C
    (40, 3)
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
        """Draw the templates.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        TemplateDisplay
            The display, which holds the axes and the image.
        """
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
        """Draw the templates of a fitted estimator.

        Parameters
        ----------
        estimator : estimator or Pipeline
            A fitted estimator that has ``templates_``, or a Pipeline that ends in one.
        pitch : int, default=None
            The MIDI pitch of the key whose templates are shown. If None, every key is shown by the
            mean of its templates.
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        TemplateDisplay
            The display, which holds the axes and the image.
        """
        model = estimator[-1] if isinstance(estimator, Pipeline) else estimator
        check_is_fitted(model)
        if not hasattr(model, "templates_"):
            raise TypeError(f"{type(model).__name__} has no templates.")
        return cls(model.templates_, model.feature_spec_.get("frequencies"), pitch=pitch).plot(ax)
