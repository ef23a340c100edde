"""From the places of the chords to those of the notes, with their staves and ornaments.

All times are in ticks. The notes are rows of a table with the fields of `PLACED`.
"""

import math

import numpy as np

from ._hands import choose_staves
from ._inputs import Played
from ._layout import GRACE, ORNAMENT, TICKS, nearest
from ._rhythm import Rhythm
from ._values import choose_values

# `source` is the played note. A value of 0 is a grace note. `sign` names its ornament, if any.
PLACED = np.dtype(
    [(name, "i8") for name in ("source", "onset", "value", "pitch", "staff", "voice")]
    + [("sign", "U16")]
)
_SURE_ORNAMENT = 0.9  # the probability from which a note vanishes into an ornament's sign
_ORNAMENT_GAP, _ORNAMENT_REACH = 0.2, 4  # seconds and semitones between the notes of an ornament
_GRACE_REACH = 0.5  # seconds before a note of its own staff within which a grace note leads to it
_CRUSH = 0.025, 0.06  # seconds before its main note for a short grace note, and for one held on
_DIVISIONS = 2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16, 18, 24  # into which a crowded beat can be cut


def _find_ornaments(played: Played, role: np.ndarray) -> dict[int, list[int]]:
    """Map the first note of each trill, mordent or turn to its further notes."""
    onset, pitch = played.notes.onset, played.notes.pitch
    is_further = role[:, ORNAMENT] > math.log(_SURE_ORNAMENT)
    host = np.arange(len(onset))
    for i in np.flatnonzero(is_further).tolist():
        near = np.arange(max(i - 12, 0), played.first[played.chord[i]])
        near = near[(onset[i] - onset[near] < _ORNAMENT_GAP) & (pitch[near] != pitch[i])]
        near = near[np.abs(pitch[host[near]] - pitch[i]) <= _ORNAMENT_REACH]
        if len(near):
            host[i] = host[near[np.argmax(onset[near] + is_further[near])]]
    found: dict[int, list[int]] = {}
    for i in np.flatnonzero(host != np.arange(len(host))).tolist():
        found.setdefault(int(host[i]), []).append(i)
    return {first: rest for first, rest in found.items() if len(rest) > 1}


def _name_ornament(pitch: np.ndarray) -> tuple[int, str]:
    """Find the written pitch and the sign of an ornament that has these pitches."""
    main = pitch[-1] if 0 < pitch[0] - pitch[-1] <= 2 else pitch[0]
    if len(pitch) == 3 and pitch[0] == pitch[2]:
        return main, "mordent" if pitch[1] < main else "inverted-mordent"
    return main, "turn" if len(pitch) <= 5 and pitch.min() < main < pitch.max() else "trill-mark"


def _is_simple(phases: np.ndarray, length: int, n_parts: int) -> bool:
    """Tell whether onsets within a beat can be written with plain values or plain tuplets."""
    n = length // math.gcd(length, *phases)
    if n <= max(6, 1.5 * len(phases)) or n & (n - 1) == 0:
        return True
    part = length // max(n_parts, 1)
    return n_parts > 0 and all(
        _is_simple(phases[phases // part == i] % part, part, 0) for i in range(n_parts)
    )


def _simplify(onset: np.ndarray, is_dotted: bool) -> np.ndarray:
    """Where one staff mixes several tuplets in a beat, move its onsets to one even division."""
    onsets, which = np.unique(onset, return_inverse=True)
    for own in np.split(onsets, np.flatnonzero(np.diff(onsets // TICKS)) + 1):
        phases = own % TICKS
        if not _is_simple(phases, TICKS, 3 if is_dotted else 2):
            options = []
            for n in (n for n in _DIVISIONS if n >= len(own)):
                rank = np.arange(len(own))
                slots = np.maximum.accumulate(np.rint(phases * n / TICKS).astype(int) - rank)
                moved = (rank + np.minimum(slots, n - len(own))) * (TICKS // n)
                cost = np.abs(moved - phases).mean() / TICKS + 0.008 * n
                options.append((cost + (not _is_simple(moved, TICKS, 0)), moved))
            own += min(options, key=lambda option: option[0], default=(0, phases))[1] - phases
    return onsets[which]


def _is_crushed(
    notes: np.ndarray, time: np.ndarray, held: np.ndarray, is_main: np.ndarray
) -> np.ndarray:
    """Find the notes that share their place with a later one a step away."""
    rows, flags = np.flatnonzero(is_main), np.zeros(len(notes), bool)
    rows = rows[np.lexsort((notes["pitch"][rows], notes["onset"][rows]))]
    is_pair = (np.diff(notes["onset"][rows]) == 0) & (np.diff(notes["pitch"][rows]) <= 2)
    for a, b in (rows[:-1], rows[1:]), (rows[1:], rows[:-1]):
        lead = time[b] - time[a]
        flags[a] |= is_pair & (lead > np.where(held[b] > 2 * held[a], *_CRUSH))
    return flags


def _attach_graces(graces: np.ndarray, main: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Put each grace note before the main note that follows it, if possible on its own staff."""
    main = main[np.argsort(time[main["source"]], kind="stable")]
    when = time[main["source"]]
    for grace in graces:
        now = time[grace["source"]]
        after = main[min(np.searchsorted(when, now, "right"), len(main) - 1) :][:16]
        is_own = (after["staff"] == grace["staff"]) & (time[after["source"]] < now + _GRACE_REACH)
        is_own |= (after["staff"] == grace["staff"]) & (after["onset"] == after["onset"][0])
        grace["onset"], grace["staff"] = after[["onset", "staff"]][is_own.argmax()].item()
    return graces


def place_notes(played: Played, rhythm: Rhythm, grids: tuple[int, ...]) -> np.ndarray:
    """Write every played note, but for those that an ornament's sign stands for."""
    role, time = rhythm.opinions["role"], played.notes.onset
    notes = np.zeros(len(time), PLACED)
    notes["source"], notes["pitch"] = np.arange(len(time)), played.notes.pitch
    notes["onset"] = rhythm.ticks[nearest(played.time[rhythm.is_timed], played.time)][played.chord]
    is_grace = np.logaddexp(role[:, GRACE], role[:, ORNAMENT]) > math.log(0.5)
    is_written, held = np.ones(len(time), bool), played.notes.release - time
    for first, rest in _find_ornaments(played, role).items():
        notes[["pitch", "sign"]][first] = _name_ornament(played.notes.pitch[[first, *rest]])
        is_written[rest], is_grace[first] = False, False
        held[first] = played.notes.release[rest[-1]] - time[first]
    is_grace &= time < time[is_written & ~is_grace].max(initial=-1)
    # One key cannot be struck twice at one place, so the earlier strike becomes a grace note.
    rows = np.flatnonzero(is_written & ~is_grace)[::-1]
    last = np.unique(128 * notes["onset"][rows] + notes["pitch"][rows], return_index=True)[1]
    is_grace[np.delete(rows, last)] = True
    is_grace |= _is_crushed(notes, time, held, is_written & ~is_grace)
    # The hands are split apart for each written chord, and for each grace note on its own.
    is_main = is_written & ~is_grace
    chords = np.where(is_main, notes["onset"], notes["onset"].max() + 1 + notes["source"])
    notes["staff"] = choose_staves(played.notes, rhythm.opinions["staff"], chords)
    main = notes[is_main]
    for staff in np.unique(main["staff"]):
        own = main["staff"] == staff
        main["onset"][own] = _simplify(main["onset"][own], rhythm.guess.is_dotted)
    main["value"] = choose_values(main, held[main["source"]], played, rhythm, grids)
    graces = _attach_graces(notes[is_written & is_grace], main, time)
    return np.concatenate([graces, main])
