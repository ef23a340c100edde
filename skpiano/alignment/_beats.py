"""The beats and the tempo of an aligned performance."""

import numpy as np

from ..containers import Sheet, written_beats
from ._chords import Chords
from ._following import Path


def played_beats(
    sheet: Sheet, chords: Chords, path: Path, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the seconds of the beats, those of the downbeats, and the tempo at each beat."""
    written, is_first = written_beats(sheet.bars)
    position = chords.time[path.chord]
    delay = path.progress - position
    # Within a stretch of visits, the performance moves through the sheet without any jump.
    breaks = np.flatnonzero((np.abs(np.diff(delay)) > 0.2) | (np.diff(path.run) > 0)) + 1
    bar_edges = np.append(sheet.bars["onset"], np.inf)
    rows = []
    for stretch in np.split(np.arange(len(position)), breaks):
        first, last = stretch[[0, -1]]
        low, high = np.searchsorted(path.run, [path.run[first], path.run[first] + 1])
        run = path.progress[low:high], times[low:high]
        start, stop = position[first] - 1e-3, position[last] + 1e-3
        # If the sheet itself jumps here, the rests up to the bar line are played too.
        if first > low:
            start = bar_edges[np.searchsorted(bar_edges, position[first], "right") - 1] - 1e-3
        if last < high - 1:
            stop = bar_edges[np.searchsorted(bar_edges, position[last], "right")] - 1e-3
        own = slice(*np.searchsorted(written, [start, stop]))
        progress = written[own] + np.interp(written[own], position[stretch], delay[stretch])
        before, after = (np.clip(progress + step, run[0][0], run[0][-1]) for step in (-1, 1))
        seconds = np.interp(after, *run) - np.interp(before, *run)
        tempo = 60 * (after - before) / np.where(seconds > 0, seconds, np.nan)
        rows.append(np.column_stack([np.interp(progress, *run), is_first[own], tempo]))
    beats, is_downbeat, tempo = np.vstack(rows).T
    is_kept = (beats > np.maximum.accumulate(np.r_[-1, beats[:-1]])[: len(beats)]) & np.isfinite(
        tempo
    )
    return beats[is_kept], beats[is_kept & (is_downbeat > 0)], tempo[is_kept]
