"""A picture of a performance against its sheet."""

from typing import Any, Self

import numpy as np

from ..containers import Sheet
from ._axes import label_keys

# The colour of the notes of each role.
_COLOURS = {"written": "0.55", "ornament": "tab:green", "extra": "tab:red", "missing": "tab:blue"}


class AlignmentDisplay:
    """Draws an alignment: the notes by their role, the position in the sheet, and the tempo.

    All three panels have the time of the recording on the x axis. In the second panel, a repeat or
    a new start shows as a step down.

    Parameters
    ----------
    alignment : Alignment
        What :func:`~skpiano.align` gave.

    Attributes
    ----------
    axes_ : ndarray of three matplotlib Axes
        The axes of the notes, of the position in the sheet and of the tempo.
    figure_ : matplotlib Figure
        The figure that holds them.

    See Also
    --------
    PianoRollDisplay : Draw notes, alone or against the true ones.

    Examples
    --------
    >>> from skpiano import Notes, align
    >>> notes = Notes([0, 1, 2], [1, 2, 3], [60, 64, 67])
    >>> len(AlignmentDisplay(align(notes, notes)).plot().axes_)
    3
    """

    def __init__(self, alignment: Any) -> None:
        self.alignment = alignment

    def _draw_notes(self, ax: Any) -> None:
        for role, colour in _COLOURS.items():
            notes = self.alignment.missing if role == "missing" else self.alignment.notes
            own = notes.select(notes.columns["role"] == role)
            label = f"{role} ({len(own)})"
            if role == "missing":
                ax.plot(own.onset, own.pitch, "x", color=colour, markersize=5, label=label)
            else:
                ax.hlines(own.pitch, own.onset, own.offset, colour, linewidth=2.5, label=label)
        limits = ax.get_ylim()
        label_keys(ax.yaxis)
        ax.set_ylim(limits)
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
        ax.set_title(f"Agreement {self.alignment.agreement:.2f}", loc="left")

    def _draw_way(self, ax: Any) -> None:
        notes, sheet = self.alignment.notes, self.alignment.sheet
        own = notes.select(notes.columns["role"] == "written")
        position = own.columns["position"]
        if isinstance(sheet, Sheet):
            bar, numbers = own.columns["bar"], sheet.bars["number"]
            position = bar + (position - sheet.bars["onset"][bar]) / sheet.bars["length"][bar]
            ax.yaxis.get_major_locator().set_params(integer=True)
            ax.yaxis.set_major_formatter(
                lambda y, _: numbers[int(y)] if 0 <= y < len(numbers) else ""
            )
        ax.plot(own.onset, position, ".", color="black", markersize=2)
        ax.set_ylabel("Bar" if isinstance(sheet, Sheet) else "Time in the labels (s)")

    def plot(self, axes: Any = None) -> Self:
        """Draw the alignment.

        Parameters
        ----------
        axes : sequence of three matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        AlignmentDisplay
            This display.
        """
        if axes is None:
            import matplotlib.pyplot as plt

            options: Any = {"sharex": True, "height_ratios": [3, 2, 1.5], "layout": "constrained"}
            axes = plt.subplots(3, figsize=(10, 7), **options)[1]
        roll, way, tempo = self.axes_ = np.asarray(axes)
        self.figure_ = roll.figure
        self._draw_notes(roll)
        self._draw_way(way)
        tempo.plot(self.alignment.beats, self.alignment.tempo, color="black", linewidth=1)
        highest = self.alignment.tempo.max(initial=1)
        tempo.set(xlabel="Time (s)", ylabel="Quarter notes\nin a minute", ylim=(0, 1.15 * highest))
        return self
