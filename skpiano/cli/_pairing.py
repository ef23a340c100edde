"""Pairing the files of true notes with the files of their estimates."""

from collections import defaultdict
from collections.abc import Collection, Container
from pathlib import Path
from unicodedata import normalize

from .._utils import some_of
from ..io import AUDIO_SUFFIXES, NOTES_SUFFIXES, SHEET_SUFFIXES, find_files, is_estimate, is_sheet
from ._messages import report

Pairs = dict[str, tuple[Path, Path | None]]
_Rank = tuple[bool, int]  # lower is better


def _find(path: Path, other: Path, more: Collection[Path] = ()) -> list[Path]:
    """List the files of notes that `path` names, but none that lie within the path `other`."""
    if not path.is_dir():
        path.stat()
        return [path]
    files = [*find_files(path, NOTES_SUFFIXES), *more]
    if (inner := other.resolve()).is_relative_to(path.resolve()):
        files = [file for file in files if not file.resolve().is_relative_to(inner)]
    if not files:
        raise ValueError(f"{path} holds no files of notes ({', '.join(NOTES_SUFFIXES)}).")
    return files


def _rank(path: Path) -> _Rank:
    """Rank files that hold the same recording.

    A file that skpiano has marked as its estimate comes first. Among the rest, the order of the
    endings in `NOTES_SUFFIXES` decides.
    """
    suffix = path.suffix.lower()
    place = NOTES_SUFFIXES.index(suffix) if suffix in NOTES_SUFFIXES else len(NOTES_SUFFIXES)
    return not is_estimate(path), place


def _stem(path: Path) -> str:
    return normalize("NFC", path.stem)


def _by_name(files: list[Path], root: Path) -> dict[str, Path]:
    """Name each file by its path below `root`, without the ending.

    Of several files that get the same name, the one with the best rank is kept.
    """
    folder = root if root.is_dir() else root.parent
    named = {
        normalize("NFC", str(file.relative_to(folder).with_suffix(""))): file
        for file in sorted(files, key=_rank, reverse=True)
    }
    return dict(sorted(named.items()))


def _by_stem(files: dict[str, Path], taken: Container[str]) -> dict[str, list[str]]:
    """Group the names that are not yet `taken` by their last part.

    Of copies in several formats, such as midi/a and csv/a, only those with the best rank are kept.
    """
    groups = defaultdict(list)
    for name in files:
        if name not in taken:
            groups[Path(name).name].append(name)
    for names in groups.values():
        if len(names) > 1:
            best = min(_rank(files[name]) for name in names)
            names[:] = [name for name in names if _rank(files[name]) == best]
    return groups


def _match(true: dict[str, Path], found: dict[str, Path]) -> Pairs:
    """Pair the files that have the same name, and then the rest by the last part of their names.

    Raises a ValueError if the last part leaves more than one way to pair them.
    """
    pairs: Pairs = {name: (path, found[name]) for name, path in true.items() if name in found}
    spare = _by_stem(found, pairs)
    for stem, names in _by_stem(true, pairs).items():
        rivals = [found[name] for name in spare.get(stem, [])]
        if rivals and len(names) + len(rivals) > 2:
            paths = ", ".join(map(str, [*(true[name] for name in names), *rivals]))
            raise ValueError(f"Cannot tell how to pair {paths}. Give both sides the same folders.")
        pairs |= {name: (true[name], next(iter(rivals), None)) for name in names}
    return dict(sorted(pairs.items()))


def find_sheets(truth: Path) -> dict[Path, Path]:
    """Map each recording in a folder to its sheet, if it has one and has no real labels."""
    if not truth.is_dir() or not any(map(is_sheet, find_files(truth, SHEET_SUFFIXES))):
        return {}
    from ..datasets import pair_files  # imports scikit-learn

    pairs = pair_files(truth, sheets=True) if find_files(truth, AUDIO_SUFFIXES) else []
    return {audio: sheet for audio, sheet in pairs if sheet and is_sheet(sheet)}


def _pair_by_name(truth: Path, estimates: Path, recordings: Collection[Path]) -> Pairs:
    if truth.is_dir() and truth.resolve() == estimates.resolve():
        raise ValueError("The truth and the estimates must be in different folders.")
    candidates, files = _find(truth, estimates, recordings), _find(estimates, truth)
    labels = [path for path in candidates if not is_estimate(path)]
    # The truth's folder may hold skpiano's own transcriptions too. They are taken for the truth
    # only if no other file in it is named like any estimate.
    has_labels = not set(map(_stem, labels)).isdisjoint(map(_stem, files))
    true = labels if has_labels else candidates
    pairs = _match(_by_name(true, truth), _by_name(files, estimates))
    if not any(estimate for _, estimate in pairs.values()):
        raise ValueError(f"No file in {estimates} is named as one in {truth}.")

    known = set(map(_stem, true))
    if truth.is_dir() and (spare := [path for path in files if _stem(path) not in known]):
        report(
            "warning", f"Passed over {len(spare)} estimate(s) without true notes: {some_of(spare)}"
        )
    return {name: pair for name, pair in pairs.items() if pair[1] or estimates.is_dir()}


def pair_notes(truth: Path, estimates: Path, recordings: Collection[Path] = ()) -> Pairs:
    """Map the name of each recording to its file of true notes and to its estimate, or None.

    Each of the `recordings` stands for its own true notes, which are yet to be made.
    """
    if truth.is_file() and estimates.is_file():
        pairs: Pairs = {truth.stem: (truth, estimates)}
    else:
        pairs = _pair_by_name(truth, estimates, recordings)
    if marked := [true for true, _ in pairs.values() if is_estimate(true)]:
        report(
            "warning",
            f"The truth holds {len(marked)} of skpiano's own transcription(s) and no labels for "
            f"them, so the scores show agreement, not accuracy: {some_of(marked)}",
        )
    return pairs
