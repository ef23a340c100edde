"""Precision against recall, as a threshold moves."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.frozen import FrozenEstimator

from ..base import decoder_params
from ..metrics import get_scorer
from ..model_selection import TunedDecoderCV
from ._axes import get_axes

# The thresholds that are tried by default run from 0.007 to 0.95, evenly spaced in log-odds. That
# suits both a threshold on a probability and one that is a share of the loudest level.
_THRESHOLDS = expit(np.linspace(-5, 3, 25))
_MEASURES = ("precision", "recall", "f1")


def _main_threshold(names: list[str]) -> str:
    """Pick the threshold that decides which notes there are, among a decoder's parameters.

    If nested estimators have one each, that of the outermost estimator is taken.
    """
    found = [name for name in names if name.split("__")[-1] in ("threshold", "onset_threshold")]
    if not found:
        raise ValueError(f"The estimator has no threshold. Give one of {names} as param_name.")
    return min(found, key=lambda name: name.count("__"))


class ThresholdDisplay:
    """A curve of precision against recall as the threshold of a decoder varies.

    The point with the best F-measure is marked. Make one with :meth:`from_estimator` or
    :meth:`from_search`.

    Parameters
    ----------
    thresholds : array-like of shape (n_thresholds,)
        The values of the parameter along the curve.
    precision : array-like of shape (n_thresholds,)
        The precision at each value.
    recall : array-like of shape (n_thresholds,)
        The recall at each value.
    f1 : array-like of shape (n_thresholds,)
        The F-measure at each value.
    metric : str, default="onset"
        The kind of score, such as ``"onset"`` or ``"frame"``, which is used to label the axes.
    name : str, default=None
        The name of the curve in the legend.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes with the curve.
    figure_ : matplotlib Figure
        The figure of those axes.
    line_ : matplotlib Line2D
        The curve.

    See Also
    --------
    skpiano.model_selection.TunedDecoderCV : Choose the threshold by cross-validation.
    sklearn.metrics.PrecisionRecallDisplay : The same plot for a binary classifier.

    Examples
    --------
    >>> from skpiano import make_transcriber
    >>> from skpiano.datasets import make_chords
    >>> chords = make_chords(2, random_state=0)
    >>> display = ThresholdDisplay.from_estimator(
    ...     make_transcriber("gcos"), chords.data, chords.target, metric="frame"
    ... )
    >>> bool(display.recall[0] > display.recall[-1])
    True
    """

    def __init__(
        self,
        thresholds: Any,
        precision: Any,
        recall: Any,
        f1: Any,
        *,
        metric: str = "onset",
        name: str | None = None,
    ) -> None:
        self.thresholds = thresholds
        self.precision = precision
        self.recall = recall
        self.f1 = f1
        self.metric = metric
        self.name = name

    def plot(self, ax: Any = None) -> Self:
        """Draw the curve.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        self
            This display.
        """
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        best = int(np.argmax(self.f1))
        label = f"F = {self.f1[best]:.3f} at {self.thresholds[best]:.3g}"
        label = f"{self.name}: {label}" if self.name else label
        recall, precision = np.asarray(self.recall), np.asarray(self.precision)
        found = (recall > 0) | (precision > 0)  # without any note, there is no precision to show
        (self.line_,) = ax.plot(recall[found], precision[found], ".-", label=label)
        ax.plot(recall[best], precision[best], "o", markersize=9, color=self.line_.get_color())
        kind = self.metric.capitalize()
        ax.set(xlabel=f"{kind} recall", ylabel=f"{kind} precision", xlim=(0, 1.02), ylim=(0, 1.02))
        ax.legend(loc="lower left")
        return self

    @classmethod
    def from_search(
        cls, search: Any, *, metric: str = "onset", name: str | None = None, ax: Any = None
    ) -> Self:
        """Plot the mean scores that a search over one parameter has found, without decoding again.

        Parameters
        ----------
        search : TunedDecoderCV or GridSearchCV
            A fitted search whose `scoring` has the keys ``<metric>_precision``,
            ``<metric>_recall`` and ``<metric>_f1``.
        metric : {"onset", "frame", "note", "velocity", "pedal"}, default="onset"
            The kind of precision and recall to draw.
        name : str, default=None
            The name of the curve in the legend.
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        ThresholdDisplay
            The display, with its curve drawn.
        """
        results, scoring = search.cv_results_, [f"{metric}_{measure}" for measure in _MEASURES]
        if not all(f"mean_test_{key}" in results for key in scoring):
            raise ValueError(f"The search must have been fitted with scoring={scoring}.")
        columns = [results[key] for key in results if key.startswith("param_")]
        if len(columns) != 1 or columns[0].dtype.kind not in "iuf":
            raise ValueError("The search must be over exactly one parameter, with numeric values.")
        order = np.argsort(columns[0])
        curves = (results[f"mean_test_{key}"][order] for key in scoring)
        return cls(np.asarray(columns[0])[order], *curves, metric=metric, name=name).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        *,
        param_name: str | None = None,
        param_range: Any = None,
        metric: str = "onset",
        name: str | None = None,
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Score a fitted model at each of many thresholds, and draw the curve.

        The slow acoustic model runs only once for each recording.

        Parameters
        ----------
        estimator : transcriber, Pipeline or fitted search
            The fitted model. It is not changed.
        X : sequence of recordings
            The recordings to score on, of the kind that the estimator takes.
        y : sequence of Notes, paths or piano rolls
            The true notes of each recording.
        param_name : str, default=None
            The parameter of the decoder to vary. If None, it is the estimator's ``threshold`` or
            ``onset_threshold``.
        param_range : array-like of shape (n_thresholds,), default=None
            The values to try. If None, 25 values from 0.007 to 0.95 are tried.
        metric : {"onset", "frame", "note", "velocity", "pedal"}, default="onset"
            The kind of precision and recall to draw. :mod:`skpiano.metrics` describes each.
        name : str, default=None
            The name of the curve in the legend.
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.
        **options : dict
            Keyword arguments of the metric, such as ``onset_tolerance=0.1``, ``average="pooled"``
            or ``pitch_range=(21, 59)``.

        Returns
        -------
        ThresholdDisplay
            The display, with its curve drawn.
        """
        estimator = estimator.estimator if isinstance(estimator, FrozenEstimator) else estimator
        estimator = getattr(estimator, "best_estimator_", estimator)
        param_name = param_name or _main_threshold(decoder_params(estimator))
        grid = {param_name: _THRESHOLDS if param_range is None else list(param_range)}
        scoring = {f"{metric}_{m}": get_scorer(f"{metric}_{m}", **options) for m in _MEASURES}
        search = TunedDecoderCV(estimator, grid, scoring, cv="prefit", refit=False).fit(X, y)
        return cls.from_search(search, metric=metric, name=name, ax=ax)
