"""Parsing the arguments and reporting errors. Slow imports wait until a command runs."""

import argparse
import io
import math
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path

from .. import __version__
from ..presets import DEFAULT_METHOD, METHODS
from ._loading import load_module
from ._messages import describe, discard, report

_FORMATS = "mid", "tsv", "csv", "txt", "mirex", "multif0"
_SHEET_FORMATS = "musicxml", "mxl", "pdf", "svg"
_TUNINGS = 392, 493  # Hz; a front end follows a piano for up to two semitones from A = 440 Hz


def _number(low: float, high: float = math.inf) -> Callable[[str], float]:
    """Make an argparse type for a finite number from `low` to `high`."""

    def number(text: str) -> float:
        if not low <= float(text) <= high or math.isinf(float(text)):
            allowed = f"at least {low}" if high == math.inf else f"from {low} to {high}"
            raise argparse.ArgumentTypeError(f"must be {allowed}; got {text}")
        return float(text)

    return number


def _index(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number from 0 up; got {text}")
    return int(text)


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"must have the form NAME=VALUE; got {text}")
    return name.strip(), value.strip()


def _add_tuning_and_jobs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--tuning",
        type=_number(*_TUNINGS),
        metavar="HZ",
        help="the frequency of the piano's A4, such as 415; default: measured, near 440",
    )
    add("--jobs", type=int, metavar="N", help="recordings to work on at once; -1 is one per core")


def _add_model_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--paper",
        action="store_true",
        help="use the settings of the method's paper, not skpiano's defaults",
    )
    add(
        "--set",
        type=_assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter of the model, such as model__alpha=0; may be repeated",
    )
    add("--cache", type=Path, metavar="DIR", help="store the features here, and reuse them")
    _add_tuning_and_jobs(parser)


def _add_batch_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--start", type=_number(0), metavar="SECONDS", help="transcribe from this time on")
    add("--end", type=_number(0), metavar="SECONDS", help="transcribe up to this time")
    add("--channel", type=_index, metavar="N", help="use only this audio channel, counted from 0")
    add("--track", type=_index, metavar="N", help="use this sound track of a video, counted from 0")
    existing = parser.add_mutually_exclusive_group().add_argument
    existing("--skip-existing", action="store_true", help="skip inputs whose output exists")
    existing("--overwrite", action="store_true", help="replace existing outputs")


def _add_notate_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", type=Path, nargs="+", metavar="INPUT", help="audio or MIDI files, or folders")
    add("-o", "--output", metavar="FILE_OR_DIR", help="default: beside each input")
    add("--format", choices=(*_SHEET_FORMATS, "mid"), default="musicxml", help="default: musicxml")
    add("--metre", "--meter", help="the time signature, such as 3/4")
    add("--key", help="the key, such as Eb or F#m, or the number of sharps (negative for flats)")
    add("--tempo", help="the rough tempo in quarter notes per minute, or a mark such as 3/8=60")
    add(
        "--upbeat",
        metavar="VALUE",
        help="the time from the first note to the first bar line, such as 1/8; 0 for no upbeat",
    )
    add("--shortest", metavar="VALUE", help="the shortest note value to write, such as 1/16")
    add("--beats", type=Path, metavar="FILE", help="a file of beat times in seconds, one per line")
    add("--title", help="default: the name of the input")
    add("--model", type=Path, metavar="FILE", help="transcribe with a model from 'skpiano fit'")
    add("--notator", type=Path, metavar="FILE", help="use a Notator saved with skpiano.save")
    _add_batch_options(parser)
    _add_tuning_and_jobs(parser)


def _share_defaults(*parsers: argparse.ArgumentParser) -> None:
    """Let commands that share their code read each other's options, at their defaults."""
    defaults = [vars(parser.parse_args(["-"])) for parser in parsers]
    for parser, own in zip(parsers, defaults, strict=True):
        parser.set_defaults(
            **{k: v for other in defaults for k, v in other.items() if k not in own}
        )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "skpiano", description="Piano recordings to MIDI and sheet music."
    )
    parser.add_argument("--version", action="version", version=f"skpiano {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, text: str) -> argparse.ArgumentParser:
        sentence = f"{text[0].upper()}{text[1:]}."
        return commands.add_parser(name, help=text, description=sentence)

    add = command(
        "demo", "try skpiano on generated music: tune a model, transcribe, score and plot"
    ).add_argument
    add(
        "-o",
        "--output",
        type=Path,
        default="skpiano-demo",
        metavar="DIR",
        help="the folder for the demo's files",
    )

    transcribe = command("transcribe", "transcribe recordings to MIDI or another format")
    add = transcribe.add_argument
    add(
        "inputs",
        type=Path,
        nargs="+",
        metavar="AUDIO",
        help="audio files, folders, or - for standard input",
    )
    add("-o", "--output", metavar="FILE_OR_DIR", help="default: beside each recording")
    choice = transcribe.add_mutually_exclusive_group().add_argument
    choice("--model", type=Path, metavar="FILE", help="a model that 'skpiano fit' wrote")
    choice("--method", choices=METHODS, help=f"default: {DEFAULT_METHOD}")
    add("--format", choices=_FORMATS + _SHEET_FORMATS, default="mid", help="default: mid")
    add("--pedal", action="store_true", help="write MIDI with key releases and the sustain pedal")
    add("--confidence", action="store_true", help="add each note's probability to tsv or csv")
    add(
        "--tempo", type=float, metavar="BPM", help="the MIDI file's tempo; note times do not change"
    )
    add(
        "--threshold",
        type=float,
        metavar="X",
        help="the threshold for detecting a note; raise it for fewer notes, lower it for more",
    )
    add("--min-duration", type=_number(0), metavar="SECONDS", help="leave out shorter notes")
    add("--plot", action="store_true", help="also write each piano roll as a PNG")
    _add_batch_options(transcribe)
    _add_model_options(transcribe)
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    notate = command("notate", "write sheet music from recordings or MIDI files")
    _add_notate_options(notate)
    _share_defaults(transcribe, notate)

    fit = command("fit", "fit a method to single notes, annotated recordings or both")
    add = fit.add_argument
    add("folders", type=Path, nargs="+", metavar="FOLDER")
    add("--method", choices=METHODS, required=True)
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="the model file")
    _add_model_options(fit)

    add = command(
        "align", "find what was played in a recording, with the help of its sheet music"
    ).add_argument
    add("audio", type=Path, metavar="AUDIO", help="a recording, or a MIDI file of a performance")
    add(
        "sheet",
        type=Path,
        metavar="SHEET",
        help="sheet music as MusicXML, kern or MIDI, or labels whose times need correcting",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="default: NAME.aligned.mid beside AUDIO")
    add("--part", action="append", help="the name or number of a part in SHEET; default: the piano")
    add("--model", type=Path, metavar="FILE", help="transcribe with a model from 'skpiano fit'")
    add("--report", action="store_true", help="say, bar by bar, what was missed and added")
    add("--plot", action="store_true", help="also draw the alignment and the tempo as a PNG")
    add("--pedal", action="store_true", help="write MIDI with key releases and the sustain pedal")
    add("--overwrite", action="store_true", help="replace existing outputs")

    add = command("evaluate", "score estimated notes against true ones").add_argument
    add(
        "truth",
        type=Path,
        metavar="TRUTH",
        help="a file of true notes, a folder of such files, or a folder of recordings with sheets",
    )
    add(
        "estimates",
        type=Path,
        metavar="ESTIMATES",
        help="a file of estimated notes, or a folder of files named like those in TRUTH",
    )
    add("-o", "--output", type=Path, metavar="CSV", help="also write each recording's scores")
    add("--no-pedal", action="store_true", help="ignore the pedal: end MIDI notes at key release")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit code: 0, 1 after an error, or 128 plus a signal."""
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that cannot be printed must not stop work
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from .._utils import show_progress
        from ._signals import interruptible

        with interruptible(), warnings.catch_warnings(), show_progress():
            warnings.showwarning = lambda message, *_, **__: report("warning", str(message))
            return load_module(f"_{args.command}").run(args)
    except KeyboardInterrupt as interruption:
        report("error", "interrupted")
        return 128 + getattr(interruption, "number", signal.SIGINT)
    except BrokenPipeError:
        discard(sys.stdout)
        report("error", "The standard output was closed.")
        return 1
    except BrokenExecutor:
        report("error", "A worker process was killed, perhaps for lack of memory. Lower --jobs.")
        return 1
    except (OSError, ValueError, TypeError, ImportError, MemoryError) as error:
        report("error", describe(error))
        return 1
