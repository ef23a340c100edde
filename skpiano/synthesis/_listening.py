"""Playing notes on the synthesiser, so that a user can listen to them."""

from .._utils import Range, check_value
from ..containers import Audio, Notes
from ._pianos import Synthesizer, render

_DAMPING = 0.15  # seconds in which a damped middle C falls by 60 dB
_TAIL = 0.5  # seconds after the last offset
_LOUDEST = 0.95  # a higher peak is scaled down to this


def synthesize(notes: Notes, sr: int) -> Audio:
    """Play the notes. This implements `Notes.synthesize`, which describes the result."""
    check_value("sr", sr, Range(10_000, 192_000, integer=True))
    notes = notes.on_keyboard()
    audio = render(notes, Synthesizer(sr, 0), notes.end + _TAIL, _DAMPING)
    return Audio(audio.samples / max(abs(audio.samples).max() / _LOUDEST, 1), sr)
