"""``skpiano evaluate``."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Container
from pathlib import Path
from unicodedata import normalize

from .._utils import progress
from ..containers import Notes
from ..io import AUDIO_SUFFIXES, NOTES_SUFFIXES, atomic_write, find_files, write_rows
from ..metrics import transcription_report
from ._messages import describe, report
from ._outputs import check_outputs


def _rank(path: Path) -> int:
    return NOTES_SUFFIXES.index(path.suffix.lower())


def _by_name(path: Path, other: Path) -> dict[str, Path]:
    """The best file of notes for each path without its ending, less those of `other` inside it."""
    if not path.is_dir():
        path.stat()
        return {normalize("NFC", path.stem): path}
    files = find_files(path, NOTES_SUFFIXES)
    if (inner := other.resolve()).is_relative_to(path.resolve()):
        files = [file for file in files if not file.resolve().is_relative_to(inner)]
    if not files:
        raise ValueError(f"{path} holds no files of notes ({', '.join(NOTES_SUFFIXES)}).")
    files.sort(key=_rank, reverse=True)
    named = {normalize("NFC", str(f.relative_to(path).with_suffix(""))): f for f in files}
    return dict(sorted(named.items()))


def _by_stem(files: dict[str, Path], taken: Container[str]) -> dict[str, list[str]]:
    """The other names by their last part. Of copies such as midi/a and csv/a, the best stays."""
    groups = defaultdict(list)
    for name in files:
        if name not in taken:
            groups[Path(name).name].append(name)
    for names in groups.values():
        if len(names) > 1:
            best = min(_rank(files[name]) for name in names)
            names[:] = [name for name in names if _rank(files[name]) == best]
    return groups


def _pair(truth: Path, estimates: Path) -> dict[str, tuple[Path, Path | None]]:
    """By the path below each folder, or else by a stem that leaves no doubt."""
    if truth.is_file() and estimates.is_file():
        return {truth.stem: (truth, estimates)}
    if truth.is_dir() and truth.resolve() == estimates.resolve():
        raise ValueError("The truth and the estimates must be in different folders.")
    true, found = _by_name(truth, estimates), _by_name(estimates, truth)
    pairs: dict[str, tuple[Path, Path | None]] = {
        name: (path, found[name]) for name, path in true.items() if name in found
    }
    spare = _by_stem(found, pairs)
    for stem, names in _by_stem(true, pairs).items():
        rivals = [found[name] for name in spare.get(stem, [])]
        if rivals and len(names) + len(rivals) > 2:
            paths = ", ".join(map(str, [*(true[name] for name in names), *rivals]))
            raise ValueError(f"Cannot tell how to pair {paths}. Give both sides the same folders.")
        pairs |= {name: (true[name], next(iter(rivals), None)) for name in names}
    if not any(estimate for _, estimate in pairs.values()):
        raise ValueError(f"No file in {estimates} is named as one in {truth}.")
    return {name: pair for name, pair in sorted(pairs.items()) if pair[1] or estimates.is_dir()}


def run(args: Namespace) -> int:
    pairs = _pair(args.truth, args.estimates)
    if args.output:
        if args.output.suffix.lower() in {*AUDIO_SUFFIXES, ".mid", ".midi"}:
            raise ValueError(f"{args.output} is named as audio or MIDI. Try scores.csv.")
        check_outputs([args.output], [path for pair in pairs.values() for path in pair if path])
    scored, failed = {}, False
    for name, (truth, estimate) in progress(pairs.items(), "files"):
        try:
            scored[name] = [Notes.read(truth, pedal=not args.no_pedal), Notes()]
            if estimate is None:
                report("warning", f"{name} has no estimate, and scores 0.")
            else:
                scored[name][1] = Notes.read(estimate, pedal=not args.no_pedal)
        except (OSError, ValueError) as error:
            if estimate is None and truth.suffix.lower() in (".txt", ".csv", ".tsv"):
                report("warning", f"{describe(error)} It has no estimate, and is passed over.")
            else:
                report("error", describe(error) + " It scores 0." * (name in scored))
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
        delimiter = "\t" if args.output.suffix.lower() == ".tsv" else ","
        with atomic_write(args.output) as file:
            write_rows(file, [["recording", *cells], *rows], delimiter)
    return int(failed)
