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


class PianoRollDisplay:
    """A piano roll; against true notes, it shows hits, missed notes and false notes.

    Parameters
    ----------
    y_pred : Notes
    y_true : Notes, optional
    onset_tolerance : float
        Seconds by which the onset of a hit may be off.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    bars_ : dict of PolyCollection
        By kind: ``"Hit"``, ``"Missed"`` and ``"False"``, or just ``"Note"``.
    """

    def __init__(
        self, y_pred: Notes, *, y_true: Notes | None = None, onset_tolerance: float = 0.05
    ) -> None:
        self.y_pred = y_pred
        self.y_true = y_true
        self.onset_tolerance = onset_tolerance

    def _kinds(self) -> dict[str, Notes]:
        if self.y_true is None:
            return {"Note": self.y_pred}
        true, found = match_notes(self.y_true, self.y_pred, onset_tolerance=self.onset_tolerance)
        return {
            "Hit": self.y_pred.select(found),
            "False": self.y_pred.select(np.setdiff1d(np.arange(len(self.y_pred)), found)),
            "Missed": self.y_true.select(np.setdiff1d(np.arange(len(self.y_true)), true)),
        }

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        from matplotlib.collections import PolyCollection

        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        self.bars_ = {}
        kinds = self._kinds()
        for kind, notes in kinds.items():
            x = np.column_stack([notes.onset, notes.offset, notes.offset, notes.onset])
            y = notes.pitch[:, None] + np.array([-0.45, -0.45, 0.45, 0.45])
            style = {"linewidth": 0.3, **_STYLES[kind]}
            bars = PolyCollection(list(np.dstack([x, y])), label=f"{kind} ({len(notes)})", **style)
            self.bars_[kind] = ax.add_collection(bars)
        shown = Notes.concatenate(kinds.values())
        label_keys(ax.yaxis)
        ax.set_xlim(0, shown.end or 1)
        ax.set_ylim(shown.pitch.min(initial=58) - 2, shown.pitch.max(initial=72) + 2)
        ax.set_xlabel("Time (s)")
        ax.set_axisbelow(True)
        ax.grid(axis="y", color="0.9")
        if self.y_true is not None:
            ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
        return self

    @classmethod
    def from_predictions(
        cls, y_true: Any, y_pred: Any, *, onset_tolerance: float = 0.05, ax: Any = None
    ) -> Self:
        """Plot one recording's notes, given as `Notes` or paths. `y_true` may be None."""
        true = None if y_true is None else check_targets([y_true], name="y_true")[0]
        found = check_targets([y_pred], name="y_pred")[0]
        return cls(found, y_true=true, onset_tolerance=onset_tolerance).plot(ax)

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, y: Any = None, **options: Any) -> Self:
        """Transcribe the one recording `X` and plot it, against its true notes `y` if given."""
        return cls.from_predictions(y, estimator.predict([X])[0], **options)
