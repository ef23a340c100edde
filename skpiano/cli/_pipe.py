"""``skpiano transcribe -``: audio from the standard input, which cannot be played again."""

import sys
import tempfile
from argparse import Namespace
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ..containers import Audio, Notes
from ..io import (
    MAX_NOTES,
    NO_NOTES,
    check_duration,
    is_audible,
    iter_audio,
    mono_blocks,
    write_live_table,
)
from ..presets import run_stream, start_live
from ._excerpt import Excerpt
from ._messages import describe, report
from ._results import Output, wanted, write_options, write_result
from ._signals import uninterrupted

_NAME = "The standard input"
_MOST_PARTS = 256  # of a take, before they are joined; each part takes far more memory than a note
_MOST_EVENTS = MAX_NOTES // 2  # notes and presses in one file, which then stays within all limits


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
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("The standard input is a terminal. Pipe audio into it, such as WAV.")


class _Input:
    """The blocks of the standard input. An interruption or an error ends them, and is kept.

    They have the rate `sr`. If that is None, they keep their own, and are meant to be held whole.
    """

    def __init__(self, excerpt: Excerpt, sr: int | None) -> None:
        self.excerpt, self.sr, self.is_held_whole = excerpt, sr or 0, sr is None
        self.error: BaseException | None = None
        self.has_sound = False

    def _decode(self) -> Iterator[np.ndarray]:
        if not self.is_held_whole:
            return iter_audio(sys.stdin.buffer, self.sr, **self.excerpt.picked)
        blocks = mono_blocks(sys.stdin.buffer, None, self.excerpt.channel, self.excerpt.track, True)
        self.sr = next(blocks)[1]
        return (samples for samples, _ in blocks)

    def blocks(self) -> Generator[np.ndarray, None, None]:
        n_samples = 0
        try:
            for block in self.excerpt.cut(self._decode(), self.sr, _NAME):
                self.has_sound = self.has_sound or is_audible(block)
                with uninterrupted():  # the model must not be stopped in the middle of a block
                    yield block
                n_samples += len(block)
                if self.is_held_whole:
                    check_duration(n_samples / self.sr)
        except (KeyboardInterrupt, OSError, ValueError) as error:
            self.error = error


def _notes_from_pipe(model: Any, excerpt: Excerpt, args: Namespace) -> Iterator[Notes]:
    """Yield the notes as they end, or all at the end for a model that needs whole recordings.

    If the input is interrupted, the notes that it has given come first, and then the exception.
    """
    transcription = start_live(model)
    source = _Input(excerpt, transcription.sr if transcription else None)
    n_notes = 0
    with closing(source.blocks()) as blocks:
        parts: Iterable[Notes] = []
        if transcription:
            parts = run_stream(blocks, source.sr, transcription)
        elif (heard := list(blocks)) or not source.error:
            audio = Audio(np.concatenate([np.empty(0, np.float32), *heard]), source.sr)
            with uninterrupted():
                parts = model.predict([audio])
        for notes in parts:
            yield wanted(excerpt.place(notes), args)
            n_notes += len(notes)
    if source.error:
        raise source.error
    if source.has_sound and not n_notes:
        report("warning", NO_NOTES.format(_NAME.lower()))


def print_take(model: Any, excerpt: Excerpt, args: Namespace) -> None:
    """Print a table of the notes, each as soon as it has ended."""
    parts, columns = _notes_from_pipe(model, excerpt, args), write_options(args)["columns"]
    write_live_table(parts, sys.stdout.buffer, f".{args.format}", columns)


def _free_name(path: Path) -> Output:
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return Output(next(name for name in names if not name.exists()))


def _keep(parts: list[Notes], output: Output, args: Namespace) -> None:
    """Write a take. If its own file cannot be written, put it into another rather than lose it."""
    notes = Notes.concatenate(parts)
    with uninterrupted():
        try:
            write_result(notes, output, args)
        except OSError as error:
            folder = output.path.parent if output.path.is_file() else tempfile.gettempdir()
            write_result(notes, rescue := _free_name(Path(folder, output.path.name)), args)
            raise OSError(f"{describe(error)}. The notes are in {rescue.path} instead.") from error


def write_take(model: Any, excerpt: Excerpt, output: Output, args: Namespace) -> None:
    """Write the notes to a file when the input ends, or is interrupted."""
    first = output.path
    parts: list[Notes] = []
    n_joined = n_events = 0
    try:
        for notes in _notes_from_pipe(model, excerpt, args):
            parts.append(notes)
            n_events += len(notes) + len(notes.pedal)
            if n_events >= _MOST_EVENTS:
                full, parts, n_joined, n_events = parts, [], 0, 0
                _keep(full, output, args)
                output = _free_name(first)
            elif len(parts) - n_joined >= _MOST_PARTS:
                parts[n_joined:] = [Notes.concatenate(parts[n_joined:])]
                n_joined += 1
    except BaseException:
        if n_events:
            _keep(parts, output, args)
        raise
    if n_events or output.path == first:
        _keep(parts, output, args)
