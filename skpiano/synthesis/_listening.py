"""Notes as sound, for the ear."""

from .._utils import Range, check_value
from ..containers import Audio, Notes
from ._pianos import Synthesizer, render

_DAMPING = 0.15  # seconds in which a damped middle C falls by 60 dB
_TAIL = 0.5  # seconds after the last offset
_LOUDEST = 0.95


def synthesize(notes: Notes, sr: int) -> Audio:
    """What `Notes.synthesize` returns."""
    check_value("sr", sr, Range(10_000, 192_000, integer=True))
    notes = notes.on_keyboard()
    audio = render(notes, Synthesizer(sr, 0), notes.end + _TAIL, _DAMPING)
    return Audio(audio.samples / max(abs(audio.samples).max() / _LOUDEST, 1), sr)
