"""``skpiano transcribe``."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from .._utils import progress
from ..containers import Notes, sustain
from ..io import (
    AUDIO_SUFFIXES,
    NOTES_SUFFIXES,
    check_write_options,
    find_audio,
    write_live_table,
    write_notes,
)
from ._excerpt import Excerpt
from ._loading import load_module
from ._messages import describe, report
from ._outputs import check_outputs, write_plot

# An output with one of these endings is meant as a file in a format that skpiano does not write. It
# is refused, rather than taken for the name of a folder.
_NOT_WRITTEN = ".json", ".musicxml", ".mxl", ".pdf", ".png", ".xlsx", ".xml"
_MIREX_FORMATS = "mirex", "multif0"  # both are written to .txt files


def _find_inputs(inputs: list[Path]) -> dict[Path, Path]:
    """Map each recording to its path below the folder that was named, or else to its name."""
    found = {}
    for path in inputs:
        if not path.is_dir():
            found[path] = Path(path.name)
        elif files := find_audio(path):
            found |= {file: file.relative_to(path) for file in files}
        else:
            raise ValueError(f"{path} holds no audio files.")
    return found


def _names_one_file(output: str | None, inputs: list[Path]) -> bool:
    """Tell whether ``-o`` names one file of notes rather than a folder.

    Raises a ValueError if it can be neither.
    """
    if output is None or output.endswith(("/", os.sep)) or Path(output).is_dir():
        return False
    suffix = Path(output).suffix.lower()
    if suffix in AUDIO_SUFFIXES or (Path(output).exists() and suffix not in NOTES_SUFFIXES):
        problem = "is also an input" if Path(output) in inputs else "is no file of notes or folder"
        raise ValueError(f"The output {output} {problem}.")
    if suffix in _NOT_WRITTEN:
        raise ValueError(f"Cannot write {output}: notes go to {', '.join(NOTES_SUFFIXES)} files.")
    if suffix in NOTES_SUFFIXES and len(inputs) > 1:
        raise ValueError(f"{output} can hold only one of {len(inputs)} recordings. Name a folder.")
    return suffix in NOTES_SUFFIXES


def _write_options(args: Namespace) -> dict[str, Any]:
    mirex = args.format if args.format in _MIREX_FORMATS else None
    return {"pedal": args.pedal, "tempo": args.tempo, "format": mirex}


def _plan(args: Namespace) -> dict[Path, Path]:
    """Map each recording that is still to be transcribed to its output, and check the outputs."""
    inputs = _find_inputs(args.inputs)
    named = _names_one_file(args.output, list(inputs))
    suffix = ".txt" if args.format in _MIREX_FORMATS else f".{args.format}"
    plan = {}
    owners: dict[str, Path] = {}
    for audio, relative in inputs.items():
        place = audio if args.output is None else Path(args.output, relative)
        output = Path(args.output) if named else place.with_suffix(suffix)
        check_write_options(output, **_write_options(args))
        owner = owners.setdefault(os.path.realpath(output).casefold(), audio)
        if os.path.realpath(owner) != os.path.realpath(audio):
            raise ValueError(f"Both {owner} and {audio} would be written to {output}.")
        if args.skip_existing and output.exists():
            continue
        # A file that the user has named may be replaced. One whose name is derived from the
        # recording's could be its annotation, and is replaced only with --overwrite.
        derived = [] if named else [output]
        if args.plot:
            derived.append(output.with_suffix(".png"))
        old = [path for path in derived if path.exists()]
        if old and not (args.overwrite or args.skip_existing):
            raise ValueError(f"{old[0]} exists. Pass --overwrite or --skip-existing.")
        plan[audio] = output
    check_outputs(plan.values(), [*inputs, args.model] if args.model else inputs)
    return plan


def _transcribe(model: Any, path: str, excerpt: Excerpt) -> tuple[Notes | str, list[str]]:
    """Transcribe one file, and return its notes or an error message, with the warnings.

    They are returned rather than printed, because a worker has no terminal of its own.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            result = excerpt.transcribe(model, path)
        except (OSError, ValueError, MemoryError) as error:
            result = describe(error) if path in describe(error) else f"{path}: {describe(error)}"
    return result, [str(warning.message) for warning in caught]


def _without_short_notes(notes: Notes, min_duration: float) -> Notes:
    """Leave out the notes that are shorter than `min_duration` seconds.

    This is needed because some decoders have no such parameter, and the others round it to frames.
    """
    kept = notes.select((notes.offset - notes.onset).round(6) >= min_duration)
    if len(kept) == len(notes) or not len(kept.pedal):
        return kept
    # Under the pedal, a strike that is left out no longer ends the note before it.
    return sustain(Notes(kept.onset, kept.release, kept.pitch, kept.velocity), kept.pedal)


def _on_cluster(
    address: str, model: Any, paths: list[str], excerpt: Excerpt, stack: ExitStack
) -> Iterable[Any]:
    """Submit the recordings to a Dask cluster, and return their results in order.

    This does not go through joblib, which would do the work in this process if the cluster had only
    one thread.
    """
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "--scheduler needs Dask: install skpiano with its 'dask' extra."
        ) from error
    client = stack.enter_context(Client(address, timeout=10))
    shared = client.submit(lambda: model, pure=False)  # sent once, and again if a worker dies
    tasks = [client.submit(_transcribe, shared, path, excerpt, pure=False) for path in paths]
    return (task.result() for task in tasks)


def _wanted(notes: Any, args: Namespace) -> Notes:
    """Check that the model has predicted notes, and apply ``--min-duration`` to them."""
    if not isinstance(notes, Notes):
        raise TypeError(f"The model in {args.model} does not predict notes.")
    return _without_short_notes(notes, args.min_duration) if args.min_duration else notes


def _write(notes: Notes, output: Path, args: Namespace) -> None:
    if args.plot:
        write_plot(output.with_suffix(".png"), notes)
    # This comes last, because --skip-existing takes the file as a sign that all is done.
    write_notes(notes, output, estimate=True, **_write_options(args))
    print(f"{output}: {len(notes)} notes")


def _run_on_pipe(args: Namespace, excerpt: Excerpt) -> None:
    from ._pipe import check_pipe, notes_from_pipe  # these import scikit-learn
    from ._settings import model_to_run

    check_pipe(args)
    if args.output is None:
        parts = notes_from_pipe(model_to_run(args), excerpt)
        wanted = (_wanted(notes, args) for notes in parts)
        write_live_table(wanted, sys.stdout.buffer, f".{args.format}")
        return
    if not _names_one_file(args.output, args.inputs):
        raise ValueError(f"For the standard input (-), -o must name a file; got {args.output}.")
    for output in _plan(args).values():
        ended = [Notes()]
        try:
            for notes in notes_from_pipe(model_to_run(args), excerpt):
                ended.append(_wanted(notes, args))
        except BaseException:  # live audio cannot be played again, so keep what was heard
            if len(ended) > 1:
                _write(Notes.concatenate(ended), output, args)
            raise
        _write(Notes.concatenate(ended), output, args)


def _leaves_model_alone(args: Namespace) -> bool:
    """Tell whether the options ask for the default model as it is."""
    changes = args.model, args.threshold, args.tuning
    is_default = args.method in (None, "pretrained") and not args.paper
    return is_default and not args.set and all(change is None for change in changes)


def run(args: Namespace) -> int:
    excerpt = Excerpt(args.start, args.end)
    if Path("-") in args.inputs:
        _run_on_pipe(args, excerpt)
        return 0
    plan = _plan(args)
    if not plan:
        print("Nothing left to transcribe.")
        return 0
    model = None if _leaves_model_alone(args) else load_module("_settings").model_to_run(args)
    n_failed = 0
    with ExitStack() as stack:
        paths = [str(audio.absolute()) for audio in plan]
        if args.scheduler:
            results = _on_cluster(args.scheduler, model, paths, excerpt, stack)
        else:
            tasks = (delayed(_transcribe)(model, path, excerpt) for path in paths)
            results = Parallel(args.jobs, return_as="generator", batch_size=1)(tasks)
        for output, (notes, messages) in progress(
            zip(plan.values(), results, strict=True), "files", len(plan)
        ):
            for message in dict.fromkeys(messages):
                report("warning", message)
            if isinstance(notes, str):
                report("error", notes)
                n_failed += 1
                continue
            _write(_wanted(notes, args), output, args)
    return int(n_failed > 0)
