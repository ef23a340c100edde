"""``skpiano evaluate``."""

from argparse import Namespace
from pathlib import Path

from .._utils import progress
from ..containers import Notes
from ..io import NOTES_SUFFIXES, atomic_write, find_files, write_rows
from ..metrics import transcription_report
from ._messages import describe, report
from ._outputs import check_outputs


def _by_name(path: Path) -> dict[str, Path]:
    """The best file of notes for each path without its ending."""
    if not path.is_dir():
        path.stat()
        return {path.stem: path}
    files = find_files(path, NOTES_SUFFIXES)
    if not files:
        raise ValueError(f"{path} holds no files of notes ({', '.join(NOTES_SUFFIXES)}).")
    files.sort(key=lambda file: NOTES_SUFFIXES.index(file.suffix.lower()), reverse=True)
    return dict(sorted({str(f.relative_to(path).with_suffix("")): f for f in files}.items()))


def _pair(truth: Path, estimates: Path) -> dict[str, tuple[Path, Path | None]]:
    true, found = _by_name(truth), _by_name(estimates)
    if truth.is_file() and estimates.is_file():
        return {truth.stem: (truth, estimates)}
    if truth.resolve() == estimates.resolve():
        raise ValueError("The truth and the estimates must be in different folders.")
    pairs = {name: (path, found.get(name, found.get(path.stem))) for name, path in true.items()}
    matched = {name: pair for name, pair in pairs.items() if pair[1]}
    if not matched:
        raise ValueError(f"No file in {estimates} is named as one in {truth}.")
    return matched if estimates.is_file() else pairs


def run(args: Namespace) -> int:
    pairs = _pair(args.truth, args.estimates)
    if args.output:
        check_outputs([args.output], [path for pair in pairs.values() for path in pair if path])
    scored, failed = {}, False
    for name, pair in progress(pairs.items(), "files"):
        if pair[1] is None:
            report("warning", f"{name} has no estimate, and scores 0.")
        try:
            scored[name] = [Notes.read(p, pedal=not args.no_pedal) if p else Notes() for p in pair]
        except (OSError, ValueError) as error:
            report("error", describe(error))
            failed = True
    if not scored:
        return 1
    print(f"Mean over {len(scored)} recording(s):")
    print(transcription_report(*map(list, zip(*scored.values(), strict=True))))
    if args.output:
        rows: list[list[object]] = []
        for name, (true, found) in scored.items():
            table = transcription_report([true], [found], output_dict=True)
            cells = {f"{row} {field}": v for row in table for field, v in table[row].items()}
            rows.append([name, *(round(value, 4) for value in cells.values())])
        with atomic_write(args.output) as file:
            write_rows(file, [["recording", *cells], *rows], ",")
    return int(failed)
