"""Writing a sheet, in the format that its ending names."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..containers import SHEET_BAR, Sheet
from ._engraving import check_engraver, first_pages, write_pdf, write_svg
from ._files import PathLike, atomic_write
from ._midi_sheet_writing import write_midi_sheet
from ._musicxml_writing import write_musicxml, write_mxl

_WRITERS = {
    **dict.fromkeys((".musicxml", ".xml"), write_musicxml),
    ".mxl": write_mxl,
    ".pdf": write_pdf,
    ".svg": write_svg,
    **dict.fromkeys((".mid", ".midi"), write_midi_sheet),
}
WRITTEN_SHEETS = tuple(_WRITERS)
SHEETS_ONLY = tuple(end for end, write in _WRITERS.items() if write is not write_midi_sheet)


def _written_out(sheet: Sheet) -> Sheet:
    """Lay the bars out in the order in which they are played. A sheet without any gets one."""
    if not len(sheet.bars):
        return replace(sheet, bars=np.array([(0, 4, "1", 4, 4, 0)], SHEET_BAR))
    if np.array_equal(sheet.order, np.arange(len(sheet.bars))):
        return sheet
    bars = sheet.bars[sheet.order]
    delay = np.cumsum(bars["length"]) - bars["length"] - bars["onset"]
    bars["onset"] += delay

    def again(bar: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """List the rows of things in these bars as they are played, and the new bar of each."""
        order = np.argsort(bar, kind="stable")
        first, last = np.searchsorted(bar[order], [sheet.order, sheet.order + 1])
        rows = np.concatenate([order[a:b] for a, b in zip(first, last, strict=True)])
        return rows, np.repeat(np.arange(len(first)), last - first)

    def marks(table: np.ndarray, n_times: int) -> np.ndarray:
        rows, bar = again(np.searchsorted(sheet.bars["onset"], table[:, 0] + 1e-6) - 1)
        return table[rows] + delay[bar, None] * (np.arange(2) < n_times)

    rows, bar = again(sheet.notes["bar"])
    notes = sheet.notes[rows]
    notes["onset"], notes["bar"] = notes["onset"] + delay[bar], bar
    tempi, pedal = marks(sheet.tempi, 1), marks(sheet.pedal, 2)
    return Sheet(notes, bars, np.arange(len(bars)), tempi=tempi, pedal=pedal, title=sheet.title)


def check_sheet_path(path: PathLike) -> None:
    """Raise an error if the ending of a file names no format that can be written here."""
    if (suffix := Path(path).suffix.lower()) not in _WRITERS:
        raise ValueError(f"Cannot write {path}: a sheet goes to {', '.join(_WRITERS)} files.")
    check_engraver(suffix)


def write_sheet(sheet: Sheet, path: PathLike, replace: bool = True) -> None:
    check_sheet_path(path)
    with atomic_write(path, replace) as file:
        _WRITERS[Path(path).suffix.lower()](_written_out(sheet), file)


def sheet_html(sheet: Sheet) -> str | None:
    return first_pages(_written_out(sheet))
