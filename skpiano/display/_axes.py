"""Axes that all displays share."""

from typing import Any

from ..containers import KEYS, pitch_name


def get_axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(10, 4.5), layout="constrained")[1]


def label_keys(axis: Any, origin: int = 0) -> None:
    """Name each C on an axis of MIDI pitches, or of semitones above the pitch `origin`."""
    pitches = KEYS[KEYS % 12 == 0]
    axis.set_ticks(pitches - origin, [pitch_name(pitch) for pitch in pitches])
    axis.set_label_text("Key")
