"""``skpiano transcribe -``: audio from the standard input."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from ..containers import Notes
from ..io import iter_audio
from ..streaming import start_transcription, stream
from ._excerpt import Excerpt


def check_pipe(args: Namespace) -> None:
    """Refuse, before any audio is read, the options that make no sense for a pipe."""
    if len(args.inputs) > 1 or args.scheduler:
        raise ValueError("The standard input (-) goes with no other input, nor with --scheduler.")
    needs_file = args.format not in ("tsv", "csv") or args.pedal or args.tempo or args.plot
    if args.output is None and needs_file:
        raise ValueError(
            "For the standard input (-), name a file with -o, or print the notes as they end with "
            "--format tsv or csv. --pedal, --tempo and --plot need a file."
        )
    if sys.stdin.isatty():
        raise ValueError("The standard input is a terminal. Pipe audio into it, such as WAV.")


def notes_from_pipe(model: Any, excerpt: Excerpt) -> Iterator[Notes]:
    """Yield the notes of the standard input as they end.

    A model that needs whole recordings yields them all at once, at the end of the input.
    """
    transcription = start_transcription(model)
    if transcription is None:
        yield excerpt.transcribe(model, sys.stdin.buffer)
        return
    sr = transcription.sr
    blocks = excerpt.cut(iter_audio(sys.stdin.buffer, sr), sr, "The standard input")
    yield from map(excerpt.place, stream(blocks, sr, model=model))
