"""``skpiano transcribe``, and ``skpiano notate``, which differs in what it reads and writes."""

import os
import warnings
from argparse import Namespace
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from .._utils import progress
from ..containers import Notes
from ..io import (
    AUDIO_SUFFIXES,
    MIDI_SUFFIXES,
    NO_NOTES,
    NOTES_SUFFIXES,
    PICKING,
    WRITTEN_SHEETS,
    find_audio,
    find_files,
    is_estimate,
    read_notes,
)
from ..presets import DEFAULT_METHOD
from ._batch import on_cluster, on_this_machine
from ._excerpt import Excerpt
from ._loading import load_module
from ._messages import describe, report, say
from ._outputs import check_outputs
from ._results import MIREX_FORMATS, Output, check_options, wanted, write_result
from ._signals import uninterrupted

# An output with one of these endings is meant as a file in a format that skpiano does not write. It
# is refused, rather than taken for the name of a folder.
_NOT_WRITTEN = ".json", ".krn", ".ly", ".mscz", ".png", ".xlsx"
_FILES = tuple(dict.fromkeys((*NOTES_SUFFIXES, *WRITTEN_SHEETS)))


def _find_performances(folder: Path) -> list[Path]:
    """List the MIDI files and the recordings, but only one file of each name.

    That is the MIDI file, unless it was only transcribed from the recording.
    """
    midi = find_files(folder, MIDI_SUFFIXES)
    with warnings.catch_warnings(action="ignore" if midi else "always"):
        audio = find_audio(folder)  # this warns of the files that it passes over
    heard = {path.with_suffix("") for path in audio}
    midi = [path for path in midi if not (path.with_suffix("") in heard and is_estimate(path))]
    played = {path.with_suffix("") for path in midi}
    return sorted(midi + [path for path in audio if path.with_suffix("") not in played])


def _find_inputs(inputs: list[Path], takes_notes: bool) -> dict[Path, Path]:
    """Map each recording to its path below the folder that was named, or else to its name."""
    found = {}
    for path in inputs:
        if not path.is_dir():
            found[path] = Path(path.name)
        elif files := (_find_performances if takes_notes else find_audio)(path):
            found |= {file: file.relative_to(path) for file in files}
        else:
            raise ValueError(f"{path} holds no audio{' or MIDI' * takes_notes} files.")
    return found


def _names_one_file(output: str | None, inputs: list[Path]) -> bool:
    """Tell whether ``-o`` names one file of notes rather than a folder.

    Raises a ValueError if it can be neither.
    """
    if output is None or output.endswith(("/", os.sep)) or Path(output).is_dir():
        return False
    suffix = Path(output).suffix.lower()
    if suffix in AUDIO_SUFFIXES or (Path(output).exists() and suffix not in _FILES):
        problem = "is also an input" if Path(output) in inputs else "is no file of notes or folder"
        raise ValueError(f"The output {output} {problem}.")
    if suffix in _NOT_WRITTEN:
        raise ValueError(f"Cannot write {output}: it must end in one of {', '.join(_FILES)}.")
    if suffix in _FILES and len(inputs) > 1:
        raise ValueError(f"{output} can hold only one of {len(inputs)} recordings. Name a folder.")
    return suffix in _FILES


def _plan(args: Namespace) -> dict[Path, Output]:
    """Map each recording that is still to be transcribed to its output, and check the outputs."""
    inputs = _find_inputs(args.inputs, takes_notes=args.command == "notate")
    if args.beats and len(inputs) > 1:
        raise ValueError(f"--beats can belong to only one of {len(inputs)} performances.")
    named = _names_one_file(args.output, list(inputs))
    suffix = ".txt" if args.format in MIREX_FORMATS else f".{args.format}"
    plan = {}
    owners: dict[str, Path] = {}
    for audio, relative in inputs.items():
        place = audio if args.output is None else Path(args.output, relative)
        output = Path(args.output) if named else place.with_suffix(suffix)
        check_options(output, args)
        owner = owners.setdefault(os.path.realpath(output).casefold(), audio)
        if os.path.realpath(owner) != os.path.realpath(audio):
            raise ValueError(f"Both {owner} and {audio} would be written to {output}.")
        if owner != audio or (args.skip_existing and output.exists()):
            continue
        # A file that the user has named may be replaced. One whose name is derived from the
        # recording's could be its annotation, and is replaced only with --overwrite.
        derived = [] if named else [output]
        if args.plot:
            derived.append(output.with_suffix(".png"))
        old = [path for path in derived if path.exists()]
        if old and not (args.overwrite or args.skip_existing):
            raise ValueError(f"{old[0]} exists. Pass --overwrite or --skip-existing.")
        replace = args.overwrite or (named and not args.skip_existing)
        plan[audio] = Output(output, replace, args.overwrite or bool(old), title=audio.stem)
    check_outputs(
        [own.path for own in plan.values()], [*inputs, args.model] if args.model else inputs
    )
    return plan


def _transcribe(
    model: Any, excerpt: Excerpt, takes_notes: bool, path: str
) -> tuple[Notes | str, list[str]]:
    """Transcribe one file, and return its notes or an error message, with the warnings.

    They are returned rather than printed, because a worker has no terminal of its own.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            is_notes = takes_notes and Path(path).suffix.lower() in NOTES_SUFFIXES
            result = excerpt.of(read_notes(path)) if is_notes else excerpt.transcribe(model, path)
            is_told = is_notes or any(PICKING in str(warning.message) for warning in caught)
            if (
                isinstance(result, Notes)
                and not len(result)
                and not is_told
                and excerpt.has_sound(path)
            ):
                warnings.warn(NO_NOTES.format(path), stacklevel=1)
        except Exception as error:  # whatever one file does, the others still finish
            result = describe(error)
    return result, [str(warning.message) for warning in caught]


def _deliver(path: str, result: Any, output: Output, args: Namespace) -> bool:
    """Report and write the result for one file, and tell whether all went well."""

    def tell(level: str, message: str) -> None:
        report(level, message if path in message else f"{path}: {message}")

    notes, messages = (describe(result), []) if isinstance(result, BaseException) else result
    for message in dict.fromkeys(messages):
        tell("warning", message)
    if isinstance(notes, str):
        tell("error", notes)
        return False
    try:
        write_result(wanted(notes, args), output, args)
    except FileExistsError:
        level = "warning" if args.skip_existing else "error"
        report(level, f"{output.path} has appeared in the meantime, and is kept.")
        return args.skip_existing
    except (OSError, ValueError, MemoryError) as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else describe(error)
        name = getattr(error, "filename", None) or output.path
        report(
            "error", cause if cause.startswith("Cannot write") else f"Cannot write {name}: {cause}"
        )
        return False
    return True


def _run_on_pipe(args: Namespace, excerpt: Excerpt) -> None:
    from ._pipe import check_pipe, print_take, write_take  # these import scikit-learn
    from ._settings import model_to_run

    check_pipe(args)
    if args.output is None:
        print_take(model_to_run(args), excerpt, args)
        return
    if not _names_one_file(args.output, args.inputs):
        raise ValueError(f"For the standard input (-), -o must name a file; got {args.output}.")
    for output in _plan(args).values():
        write_take(model_to_run(args), excerpt, output, args)


def _leaves_model_alone(args: Namespace) -> bool:
    """Tell whether the options ask for the default model as it is."""
    changes = args.model, args.threshold, args.tuning, args.cache
    is_default = args.method in (None, DEFAULT_METHOD) and not args.paper
    return is_default and not args.set and all(change is None for change in changes)


def run(args: Namespace) -> int:
    excerpt = Excerpt(args.start, args.end, args.channel, args.track)
    if Path("-") in args.inputs:
        _run_on_pipe(args, excerpt)
        return 0
    plan = _plan(args)
    if not plan:
        say("Nothing left to transcribe.")
        return 0
    model = None if _leaves_model_alone(args) else load_module("_settings").model_to_run(args)
    outputs = {str(audio.absolute()): output for audio, output in plan.items()}
    work = partial(_transcribe, model, excerpt, args.command == "notate")
    if args.scheduler:
        results = on_cluster(work, list(outputs), args.scheduler)
    else:
        results = on_this_machine(work, list(outputs), args.jobs)
    n_failed = 0
    with closing(results):
        for path, result in progress(results, "files", len(plan)):
            with uninterrupted():
                n_failed += not _deliver(path, result, outputs[path], args)
    return int(n_failed > 0)
