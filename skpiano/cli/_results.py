"""Writing the notes of one recording as the options of ``skpiano transcribe`` ask."""

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

from ..containers import Notes, sustain
from ..io import SHEETS_ONLY, check_write_options, write_notes
from ._loading import load_module
from ._messages import report, say
from ._outputs import write_plot

MIREX_FORMATS = "mirex", "multif0"  # both are written to .txt files


class Output(NamedTuple):
    """A file of notes, and whether it and its plot may replace a file that exists by then."""

    path: Path
    replace: bool = False
    replace_plot: bool = False
    title: str = ""  # of a sheet


def _is_sheet(path: Path, args: Namespace) -> bool:
    return args.command == "notate" or path.suffix.lower() in SHEETS_ONLY


def write_options(args: Namespace) -> dict[str, Any]:
    mirex = args.format if args.format in MIREX_FORMATS else None
    columns = ["confidence"] if args.confidence else []
    return {"pedal": args.pedal, "tempo": args.tempo, "format": mirex, "columns": columns}


def check_options(path: Path, args: Namespace) -> None:
    """Raise an error unless this file can be written as the options ask."""
    if _is_sheet(path, args):
        load_module("_notate").check_options(path, args)
    else:
        check_write_options(path, **write_options(args))


def _without_short_notes(notes: Notes, min_duration: float) -> Notes:
    """Leave out the notes that are shorter than `min_duration` seconds.

    This is needed because some decoders have no such parameter, and the others round it to frames.
    """
    kept = notes.select((notes.offset - notes.onset).round(6) >= min_duration)
    if len(kept) == len(notes) or not len(kept.pedal):
        return kept
    # Under the pedal, a strike that is left out no longer ends the note before it.
    return sustain(kept.assign(offset=kept.release), kept.pedal)


def wanted(notes: Any, args: Namespace) -> Notes:
    """Check that the model has predicted notes, and apply ``--min-duration`` to them."""
    if not isinstance(notes, Notes):
        raise TypeError(f"The model in {args.model} does not predict notes.")
    return _without_short_notes(notes, args.min_duration) if args.min_duration else notes


def write_result(notes: Notes, output: Output, args: Namespace) -> None:
    """Write the notes and their plot. A FileExistsError tells that another file is kept."""
    if args.plot and (output.replace or not output.path.exists()):
        try:
            write_plot(output.path.with_suffix(".png"), notes, replace=output.replace_plot)
        except FileExistsError as error:
            report("warning", f"{error.filename} has appeared in the meantime, and is kept.")
    # This comes last, because --skip-existing takes the file as a sign that all is done.
    if _is_sheet(output.path, args):
        load_module("_notate").write(notes, output, args)
        return
    write_notes(notes, output.path, estimate=True, replace=output.replace, **write_options(args))
    say(f"{output.path}: {len(notes)} notes")
