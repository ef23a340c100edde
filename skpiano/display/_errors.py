"""The errors of a transcription, by pitch, velocity, polyphony and cause."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np

from ..containers import HIGHEST_KEY, pitch_name
from ..metrics import CAUSES, note_errors

_COLOURS = {"missed": "0.25", "false": "#E69F00"}  # as in a piano roll
_BAR_WIDTH = 0.4
# The lowest value of each class. The three lowest keys and the highest join their next octave.
_PITCHES = (21, 36, 48, 60, 72, 84, 96)
_VELOCITIES = (1, 32, 48, 64, 80, 96)
_POLYPHONIES = (0, 2, 3, 4, 6, 8, 10)
_COLUMNS = ("outcome", "cause", "pitch", "velocity", "velocity_error", "polyphony")


def _labels(edges: Sequence[int]) -> list[str]:
    pairs = pairwise(edges)
    return [*(f"{a}" if b == a + 1 else f"{a}-{b - 1}" for a, b in pairs), f"{edges[-1]}+"]


def _count(values: Any, edges: Sequence[int]) -> np.ndarray:
    return np.bincount(np.digitize(values, edges[1:]), minlength=len(edges))


def _draw_bars(ax: Any, heights: dict[str, Any], labels: Sequence[str]) -> dict[str, Any]:
    places = np.arange(len(labels))
    ax.set_xticks(places, labels, fontsize="small")
    ax.set_xlim(-0.6, len(labels) - 0.4)
    ax.spines[["top", "right"]].set_visible(False)
    shifts = (np.arange(len(heights)) - (len(heights) - 1) / 2) * _BAR_WIDTH
    return {
        kind: ax.bar(places + shift, values, _BAR_WIDTH, color=_COLOURS[kind], label=kind.title())
        for (kind, values), shift in zip(heights.items(), shifts, strict=True)
    }


def _draw_shares(
    ax: Any, sides: dict[str, Any], column: str, edges: Sequence[int], labels: Sequence[str]
) -> dict[str, Any]:
    """Draw for each side and each class of `column` the percentage of the notes that are wrong."""
    totals = {kind: _count(notes[column], edges) for kind, notes in sides.items()}
    shares = {}
    for kind, notes in sides.items():
        wrong = _count(notes[column][notes["outcome"] == kind], edges)
        shares[kind] = 100 * wrong / np.where(totals[kind] > 0, totals[kind], np.nan)
    labels = [f"{label}\n({n})" for label, n in zip(labels, totals["missed"], strict=True)]
    bars = _draw_bars(ax, shares, labels)
    ax.set(xlabel=f"{column.title()} (number of true notes)", ylabel="Share of the notes (%)")
    ax.set_ylim(bottom=0)
    return bars


class NoteErrorsDisplay:
    """Four bar charts of the missed and the false notes: by pitch, velocity, polyphony and cause.

    The first three show the share of the true notes in each class that are missed, and the share
    of the predicted notes that are false. The velocity chart groups predicted notes by their
    predicted velocity, and leaves them out if they all have the same velocity. The last chart
    counts the errors. Make one with :meth:`from_estimator` or :meth:`from_predictions`.

    Parameters
    ----------
    errors : pandas.DataFrame
        The table from :func:`~skpiano.metrics.note_errors`, or some of its rows. It must include
        the rows of the hits, and not only those of the errors.

    Attributes
    ----------
    ax_ : ndarray of shape (2, 2) of matplotlib Axes
        The axes of the four charts.
    figure_ : matplotlib Figure
        The figure that holds the axes.
    bars_ : dict of dict of matplotlib BarContainer
        For ``"pitch"``, ``"velocity"``, ``"polyphony"`` and ``"cause"``, the bars of the
        ``"missed"`` and of the ``"false"`` notes.

    See Also
    --------
    skpiano.metrics.note_errors : The table behind the charts, and what each cause means.
    PianoRollDisplay : Draw the errors of one recording at their times.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skpiano import Notes
    >>> true, found = Notes([0], [1], [60]), Notes([0, 0], [1, 1], [60, 72])
    >>> display = NoteErrorsDisplay.from_predictions([true], [found], ax=Figure().subplots(2, 2))
    >>> display.bars_["cause"]["false"].datavalues.tolist()
    [0, 0, 1, 0, 0, 0]
    """

    def __init__(self, errors: Any) -> None:
        self.errors = errors

    def plot(self, ax: Any = None) -> Self:
        """Draw the charts.

        Parameters
        ----------
        ax : array-like of four matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        NoteErrorsDisplay
            The display, which holds the axes and the bars.
        """
        errors = self.errors
        if not set(_COLUMNS) <= set(getattr(errors, "columns", ())):
            raise TypeError(f"Expected the table of note_errors, with the columns {_COLUMNS}.")
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(2, 2, figsize=(10, 6), layout="constrained")[1]
        if np.size(ax) != 4:
            raise ValueError(f"ax must hold four axes, one for each chart; got {np.size(ax)}.")
        self.ax_ = np.reshape(ax, (2, 2))
        by_pitch, by_velocity, by_polyphony, by_cause = self.ax_.flat
        self.figure_ = by_pitch.figure

        true, found = (errors[errors["outcome"] != kind] for kind in ("false", "missed"))
        found = found.assign(velocity=found["velocity"] + found["velocity_error"].fillna(0))
        sides = {"missed": true, "false": found}
        with_velocities = sides if found["velocity"].nunique() > 1 else {"missed": true}
        lasts = [*(pitch - 1 for pitch in _PITCHES[1:]), HIGHEST_KEY]
        octaves = [f"{pitch_name(a)}-{pitch_name(b)}" for a, b in zip(_PITCHES, lasts, strict=True)]
        causes = {
            kind: [np.sum((errors["outcome"] == kind) & (errors["cause"] == c)) for c in CAUSES]
            for kind in sides
        }
        self.bars_ = {
            "pitch": _draw_shares(by_pitch, sides, "pitch", _PITCHES, octaves),
            "velocity": _draw_shares(
                by_velocity, with_velocities, "velocity", _VELOCITIES, _labels(_VELOCITIES)
            ),
            "polyphony": _draw_shares(
                by_polyphony, sides, "polyphony", _POLYPHONIES, _labels(_POLYPHONIES)
            ),
            "cause": _draw_bars(by_cause, causes, CAUSES),
        }
        by_cause.set(xlabel="Likely cause", ylabel="Number of notes")
        by_cause.yaxis.get_major_locator().set_params(integer=True)
        by_pitch.legend()
        return self

    @classmethod
    def from_predictions(cls, y_true: Any, y_pred: Any, *, ax: Any = None, **options: Any) -> Self:
        """Draw the errors of notes that are predicted already.

        Parameters
        ----------
        y_true : sequence of Notes, paths or Features
            The true notes of each recording.
        y_pred : sequence of Notes, paths or Features
            The predicted notes of each recording.
        ax : array-like of four matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.
        **options : dict
            Keyword arguments of :func:`~skpiano.metrics.note_errors`, such as ``onset_tolerance``.

        Returns
        -------
        NoteErrorsDisplay
            The display, which holds the axes and the bars.
        """
        return cls(note_errors(y_true, y_pred, **options)).plot(ax)

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, y: Any, **options: Any) -> Self:
        """Transcribe recordings, and draw the errors.

        Parameters
        ----------
        estimator : estimator
            A transcriber that is ready to predict.
        X : sequence of recordings
            The recordings, of the kind that the estimator takes.
        y : sequence of Notes, paths or Features
            The true notes of each recording.
        **options : dict
            The keyword arguments of :meth:`from_predictions`.

        Returns
        -------
        NoteErrorsDisplay
            The display, which holds the axes and the bars.
        """
        return cls.from_predictions(y, estimator.predict(X), **options)
