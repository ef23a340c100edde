"""Notes as bars."""

from typing import Any, Self

import numpy as np

from ..containers import Notes
from ..io import check_targets
from ..metrics import match_notes
from ._axes import get_axes, label_keys

# From the palette of Okabe and Ito. Misses are also hollow, so that colour is not the only cue.
_STYLES: dict[str, dict[str, Any]] = {
    "Note": {"facecolor": "#0072B2", "edgecolor": "white"},
    "Hit": {"facecolor": "#0072B2", "edgecolor": "white"},
    "Missed": {"facecolor": "none", "edgecolor": "black", "linewidth": 0.8},
    "False": {"facecolor": "#E69F00", "edgecolor": "white"},
}
_BAR_HEIGHT = 0.9  # semitones
_FAINTEST = 0.15  # the opacity of a note whose confidence is 0
_PEDAL_COLOUR = "0.35"
_PEDAL_ROW = 0.06  # the height of a row of presses, as a share of the keys' range


def _add_bars(ax: Any, spans: np.ndarray, y: Any, height: float, **style: Any) -> Any:
    """Draw a rectangle for each row of start and end times, centred on `y`."""
    from matplotlib.collections import PolyCollection

    corners_x = spans[:, [0, 1, 1, 0]]
    corners_y = np.reshape(y, (-1, 1)) + np.array([-0.5, -0.5, 0.5, 0.5]) * height
    corners = np.stack(np.broadcast_arrays(corners_x, corners_y), axis=-1)
    return ax.add_collection(PolyCollection(list(corners), **{"linewidth": 0.3, **style}))


class PianoRollDisplay:
    """A piano roll of a transcription, which can be compared with the true notes.

    If the true notes are given, the hits, the missed notes and the false notes are drawn in
    different styles. The part of a note that only the pedal holds is paler, and the presses of the
    sustain pedal are drawn below the keys. Make one with :meth:`from_estimator` or
    :meth:`from_predictions`.

    Parameters
    ----------
    y_pred : Notes
        The notes to draw.
    y_true : Notes, default=None
        The true notes to compare them with. If None, all notes are drawn alike.
    onset_tolerance : float, default=0.05
        The time in seconds by which the onset of a hit may differ from the true one.
    confidence : bool, default=True
        Whether to draw notes with a lower ``confidence`` more faintly. A note whose confidence is
        unknown is drawn in full colour.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that hold the piano roll.
    figure_ : matplotlib Figure
        The figure that holds the axes.
    bars_ : dict of PolyCollection
        The notes by kind: ``"Hit"``, ``"Missed"`` and ``"False"``, or just ``"Note"``.
    pedal_bars_ : dict of PolyCollection
        The presses of the pedal: ``"Pedal"`` for `y_pred` and ``"True pedal"`` for `y_true`. An
        entry is left out if those notes have no pedal.

    See Also
    --------
    FeaturesDisplay : Draw the features of a recording, or the evidence for each key.
    skpiano.metrics.match_notes : The matching that decides which notes are hits.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skpiano import Notes
    >>> true, found = Notes([0, 1], [1, 2], [60, 64]), Notes([0], [1], [60])
    >>> display = PianoRollDisplay(found, y_true=true).plot(Figure().subplots())
    >>> display.bars_["Missed"].get_label()
    'Missed (1)'
    """

    def __init__(
        self,
        y_pred: Notes,
        *,
        y_true: Notes | None = None,
        onset_tolerance: float = 0.05,
        confidence: bool = True,
    ) -> None:
        self.y_pred = y_pred
        self.y_true = y_true
        self.onset_tolerance = onset_tolerance
        self.confidence = confidence

    def _kinds(self) -> dict[str, Notes]:
        if self.y_true is None:
            return {"Note": self.y_pred}
        true, found = match_notes(self.y_true, self.y_pred, onset_tolerance=self.onset_tolerance)
        return {
            "Hit": self.y_pred.select(found),
            "False": self.y_pred.select(np.setdiff1d(np.arange(len(self.y_pred)), found)),
            "Missed": self.y_true.select(np.setdiff1d(np.arange(len(self.y_true)), true)),
        }

    def _plot_notes(self, kind: str, notes: Notes) -> None:
        spans = np.column_stack([notes.onset, notes.offset])
        label = f"{kind} ({len(notes)})"
        self.bars_[kind] = _add_bars(
            self.ax_, spans, notes.pitch, _BAR_HEIGHT, label=label, **_STYLES[kind]
        )
        if self.confidence and kind != "Missed" and not np.isnan(notes.confidence).all():
            opacity = np.interp(np.nan_to_num(notes.confidence, nan=1), [0, 1], [_FAINTEST, 1])
            self.bars_[kind].set_alpha(opacity)
        held = notes.select(notes.release < notes.offset)
        if len(held) and kind != "Missed":
            spans = np.column_stack([held.release, held.offset])
            _add_bars(self.ax_, spans, held.pitch, _BAR_HEIGHT, facecolor="white", alpha=0.6)

    def _plot_pedals(self, lowest: float, highest: float) -> None:
        """Draw a row of presses below the keys for each side that has any, and set the limits."""
        ax = self.ax_
        pedals = {"Pedal": self.y_pred.pedal}
        if self.y_true is not None:
            pedals["True pedal"] = self.y_true.pedal
        height = _PEDAL_ROW * (highest - lowest)
        keys = zip(ax.get_yticks(), ax.get_yticklabels(), strict=True)
        ticks = {pitch: label.get_text() for pitch, label in keys if pitch > lowest}
        bottom = lowest
        for name, presses in pedals.items():
            if len(presses):
                middle, bottom = bottom - height / 2, bottom - height
                style = {"facecolor": _PEDAL_COLOUR, "edgecolor": "white"}
                self.pedal_bars_[name] = _add_bars(ax, presses, middle, 0.6 * height, **style)
                ticks[middle] = name
        if self.pedal_bars_:
            ax.axhline(lowest, color="black", linewidth=0.8)
            ax.set_yticks(list(ticks), list(ticks.values()))
        ax.set_ylim(bottom, highest)

    def plot(self, ax: Any = None) -> Self:
        """Draw the piano roll.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        PianoRollDisplay
            The display, which holds the axes and the bars.
        """
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        self.bars_: dict[str, Any] = {}
        self.pedal_bars_: dict[str, Any] = {}
        kinds = self._kinds()
        for kind, notes in kinds.items():
            self._plot_notes(kind, notes)
        shown = Notes.concatenate(kinds.values())
        label_keys(ax.yaxis)
        self._plot_pedals(shown.pitch.min(initial=58) - 2, shown.pitch.max(initial=72) + 2)
        ax.set_xlim(0, shown.end or shown.pedal.max(initial=1))
        ax.set_xlabel("Time (s)")
        ax.set_axisbelow(True)
        ax.grid(axis="y", color="0.9")
        if self.y_true is not None:
            legend = ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
            for handle in legend.legend_handles:  # each would be as faint as its first note
                handle.set_alpha(None)
        return self

    @classmethod
    def from_predictions(
        cls,
        y_true: Any,
        y_pred: Any,
        *,
        onset_tolerance: float = 0.05,
        confidence: bool = True,
        ax: Any = None,
    ) -> Self:
        """Draw the notes of one recording.

        Parameters
        ----------
        y_true : Notes, path or None
            The true notes, or None to draw the transcription alone.
        y_pred : Notes or path
            The transcription.
        onset_tolerance : float, default=0.05
            The time in seconds by which the onset of a hit may differ from the true one.
        confidence : bool, default=True
            Whether to draw notes with a lower ``confidence`` more faintly.
        ax : matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        PianoRollDisplay
            The display, which holds the axes and the bars.
        """
        true = None if y_true is None else check_targets([y_true], name="y_true")[0]
        found = check_targets([y_pred], name="y_pred")[0]
        return cls(found, y_true=true, onset_tolerance=onset_tolerance, confidence=confidence).plot(
            ax
        )

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, y: Any = None, **options: Any) -> Self:
        """Transcribe one recording and draw its notes.

        Parameters
        ----------
        estimator : estimator
            A transcriber that is ready to predict.
        X : path, Audio or Features
            One recording, of the kind that the estimator takes, and not wrapped in a list.
        y : Notes or path, default=None
            The true notes. If None, the transcription is drawn alone.
        **options : dict
            The options ``onset_tolerance``, ``confidence`` and ``ax`` of :meth:`from_predictions`.

        Returns
        -------
        PianoRollDisplay
            The display, which holds the axes and the bars.
        """
        return cls.from_predictions(y, estimator.predict([X])[0], **options)
