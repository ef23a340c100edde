"""What a notebook shows for `Notes` and `Audio`."""

import base64
import io

import soundfile

from ..containers import Audio, Notes
from ._piano_roll import PianoRollDisplay

_PLAYER_RATE = 32000  # Hz; MP3 allows only a few rates
_LONGEST_PLAYED = 300  # seconds, which add about 3 MB to the notebook


def piano_roll_png(notes: Notes) -> bytes:
    """Draw the notes as a small PNG image, without pyplot so that no figure stays open."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 2.8), layout="constrained")
    PianoRollDisplay(notes).plot(figure.subplots()).ax_.set_title(repr(notes), fontsize="medium")
    figure.savefig(file := io.BytesIO(), format="png", dpi=90)
    return file.getvalue()


def player_html(audio: Audio) -> str | None:
    """Make an HTML audio player with the sound embedded, or return None if it has no samples."""
    samples = audio.crop(0, _LONGEST_PLAYED).resample(_PLAYER_RATE).samples
    if not len(samples):
        return None
    peak = max(abs(samples).max(), 1)  # louder samples would clip
    soundfile.write(file := io.BytesIO(), samples / peak, _PLAYER_RATE, format="MP3")
    source = f"data:audio/mpeg;base64,{base64.b64encode(file.getvalue()).decode()}"
    caption = repr(audio)
    if audio.duration > _LONGEST_PLAYED:
        caption += f", of which the first {_LONGEST_PLAYED} s play here"
    return f'<div><audio controls src="{source}"></audio><br><code>{caption}</code></div>'
