"""What ``skpiano notate`` adds to ``skpiano transcribe``: from notes to a file of sheet music."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ..containers import Notes, Sheet
from ..io import check_sheet_path, write_sheet
from ..notation import Notator, describe
from ..persistence import load
from ._messages import say
from ._results import MIREX_FORMATS, Output
from ._transcribe import run as run

_OPTIONS = "metre", "key", "tempo", "upbeat", "shortest"


def _notate(notes: Notes, args: Namespace) -> Sheet:
    notator = load(args.notator) if args.notator else Notator()
    if not isinstance(notator, Notator):
        raise TypeError(f"The model in {args.notator} is no Notator.")
    given = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    return notator.set_params(**given).predict([notes], beats=[args.beats])[0]


def check_options(path: Path, args: Namespace) -> None:
    check_sheet_path(path)
    if args.confidence or args.format in MIREX_FORMATS:
        raise ValueError(f"Cannot write {path}: --confidence and the MIREX formats are for tables.")
    _notate(Notes(), args)


def write(notes: Notes, output: Output, args: Namespace) -> None:
    sheet = _notate(notes, args)
    title = output.title.strip("-") if args.title is None else args.title
    write_sheet(replace(sheet, title=title), output.path, output.replace)
    later = ", and changes later" * (len(sheet.tempi) > 1 or len(set(sheet.bars["key"])) > 1)
    size = f"{len(sheet.notes)} notes in {len(sheet.bars)} bars"
    say(f"{output.path}: {size}, as with {describe(sheet)}{later}")
