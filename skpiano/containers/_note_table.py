"""Notes as a table with a row for each note, and the ways to edit it."""

import copy
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ._keyboard import HIGHEST_KEY, LOWEST_KEY
from ._note_columns import (
    check_column,
    check_confidence,
    check_midi_numbers,
    check_release,
    join_column,
)
from ._pedal import check_presses

DEFAULT_VELOCITY = 64
MAIN_COLUMNS = ("onset", "offset", "pitch", "velocity")
_OWN_COLUMNS = (*MAIN_COLUMNS, "release", "confidence")


class NoteTable:
    """The part of `Notes` that holds the columns, and picks, joins and moves their rows."""

    def __init__(
        self,
        onset: ArrayLike = (),
        offset: ArrayLike = (),
        pitch: ArrayLike = (),
        velocity: ArrayLike | None = None,
        *,
        release: ArrayLike | None = None,
        pedal: ArrayLike | None = None,
        confidence: ArrayLike | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        if velocity is None:
            velocity = np.full(np.shape(onset), DEFAULT_VELOCITY)
        main = [np.array(c, dtype=float, ndmin=1) for c in (onset, offset, pitch, velocity)]
        if any(c.shape != (len(main[0]),) for c in main):
            raise ValueError(
                "onset, offset, pitch and velocity must be 1-D and of one length; "
                f"got shapes {[c.shape for c in main]}."
            )
        if not all(np.isfinite(column).all() for column in main):
            raise ValueError("The notes contain NaN or infinity.")
        self.onset, self.offset = main[:2]
        if (self.onset < 0).any():
            raise ValueError(f"An onset is negative: {self.onset.min():g} s.")
        if (self.offset < self.onset).any():
            i = np.argmax(self.offset < self.onset)
            raise ValueError(
                f"A note's offset ({self.offset[i]:g} s) is before its onset ({self.onset[i]:g} s)."
            )
        self.pitch = check_midi_numbers("pitch", main[2], 0)
        self.velocity = check_midi_numbers("velocity", main[3], 1)
        self.release = check_release(release, self.onset, self.offset)
        self.pedal = check_presses(pedal)
        self.confidence = check_confidence(confidence, len(self))
        further = dict(columns or {})
        if taken := set(further) & {*_OWN_COLUMNS, "pedal"}:
            raise ValueError(f"A further column cannot be named as an attribute: {sorted(taken)}.")
        self.columns = {name: check_column(name, further[name], len(self)) for name in further}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The pickles of earlier releases lack some of these.
        defaults = {"release": state["offset"].copy(), "pedal": check_presses(None)}
        defaults |= {"confidence": check_confidence(None, len(state["onset"])), "columns": {}}
        vars(self).update(defaults | state)

    @property
    def end(self) -> float:
        """The time in seconds at which the last note stops sounding, or 0 without notes."""
        return float(self.offset.max(initial=0))

    def _main_columns(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in MAIN_COLUMNS}

    def _all_columns(self) -> dict[str, np.ndarray]:
        own = {name: getattr(self, name) for name in _OWN_COLUMNS}
        # The releases are clipped, since the user may have edited the other times in place.
        return {**own, "release": np.clip(self.release, self.onset, self.offset), **self.columns}

    def _rebuilt(self, columns: Mapping[str, Any], pedal: ArrayLike) -> Self:
        """Make notes of this class from everything that `_all_columns` names."""
        further = {name: columns[name] for name in columns if name not in _OWN_COLUMNS}
        twin, own = copy.copy(self), {name: columns[name] for name in _OWN_COLUMNS}
        NoteTable.__init__(twin, **own, pedal=pedal, columns=further)
        return twin

    def assign(self, **columns: Any) -> Self:
        """Add further columns, or replace any of the arrays.

        Parameters
        ----------
        **columns : dict
            For each name, a value for each note, or one value for all. A name such as ``velocity``,
            ``confidence`` or ``pedal`` replaces that attribute, and any other goes to ``columns``.

        Returns
        -------
        Notes
            A copy with these columns.

        Examples
        --------
        >>> from skpiano import Notes
        >>> notes = Notes([0, 1], [1, 2], [40, 72]).assign(hand=["left", "right"])
        >>> notes.crop(1).columns["hand"].tolist()
        ['right']
        """
        pedal, old = columns.pop("pedal", self.pedal), self._all_columns()
        new = old | {name: check_column(name, columns[name], len(self)) for name in columns}
        if "release" not in columns:  # a key that was held to the end of its note still is
            release = np.where(old["release"] < old["offset"], old["release"], new["offset"])
            new["release"] = np.clip(release, new["onset"], new["offset"])
        return self._rebuilt(new, pedal)

    @classmethod
    def concatenate(cls, parts: Iterable[Self]) -> Self:
        """Join several sets of notes, each at its own times.

        Parameters
        ----------
        parts : iterable of Notes
            The sets to join. To put one after another, :meth:`shift` it first.

        Returns
        -------
        Notes
            All the notes, sorted. The pedal is down whenever it is down in any of the parts. A
            further column that a part lacks is filled with NaN if it holds numbers, and with None
            otherwise.

        Examples
        --------
        >>> from skpiano import Notes
        >>> Notes.concatenate([Notes([1], [2], [64]), Notes([0], [1], [60])]).pitch
        array([60, 64])
        """
        parts = [cls(), *parts]
        tables, lengths = [part._all_columns() for part in parts], list(map(len, parts))
        names = dict.fromkeys(name for table in tables for name in table)
        columns = {name: join_column([t.get(name) for t in tables], lengths) for name in names}
        return parts[0]._rebuilt(columns, np.concatenate([part.pedal for part in parts])).sorted()

    def select(self, which: Any) -> Self:
        """Pick some of the notes.

        Parameters
        ----------
        which : array-like of bool or int, or slice
            The notes to keep, as a mask of length ``n_notes``, as their indices or as a slice.

        Returns
        -------
        Notes
            The chosen notes. All presses of the pedal are kept.

        Examples
        --------
        >>> from skpiano import Notes
        >>> notes = Notes([0, 1], [1, 2], [40, 72])
        >>> notes.select(notes.pitch >= 60).pitch
        array([72])
        """
        columns = {
            name: np.atleast_1d(column[which]) for name, column in self._all_columns().items()
        }
        return self._rebuilt(columns, self.pedal)

    def sorted(self) -> Self:
        """Sort the notes by onset, and then by pitch.

        Returns
        -------
        Notes
            A sorted copy.
        """
        return self.select(np.lexsort((self.velocity, self.offset, self.pitch, self.onset)))

    def crop(self, start: float = 0.0, stop: float | None = None, *, ringing: bool = True) -> Self:
        """Keep what sounds between two times.

        Parameters
        ----------
        start : float, default=0.0
            The time in seconds that becomes the new zero.
        stop : float, default=None
            The time in seconds at which to cut. If None, everything after `start` is kept.
        ringing : bool, default=True
            Whether to keep the notes that were struck before `start` and still sound then. They
            begin at 0, as if they were struck there. Use True to score frames, and False to score
            onsets.

        Returns
        -------
        Notes
            The notes and the pedal, cut off at both times.

        Examples
        --------
        >>> from skpiano import Notes
        >>> part = Notes([0, 3], [2, 4], [60, 64]).crop(1, 3)
        >>> part.onset, part.offset
        (array([0.]), array([1.]))
        """
        stop = np.inf if stop is None else stop
        is_late_enough = (self.onset >= start) | ((self.offset > start) & bool(ringing))
        part = self.select((self.onset < stop) & is_late_enough)
        times = [part.onset, part.offset, part.release]
        onset, offset, release = np.clip(times, start, stop) - start
        pedal = np.maximum(np.minimum(self.pedal, stop) - start, 0)
        return part.assign(onset=onset, offset=offset, release=release, pedal=pedal)

    def shift(self, seconds: float) -> Self:
        """Move the notes and the pedal in time.

        Parameters
        ----------
        seconds : float
            The time to add. It may be negative as long as no onset comes before zero.

        Returns
        -------
        Notes
            The moved notes, in the same order.

        Examples
        --------
        >>> from skpiano import Notes
        >>> Notes([0.0], [1.0], [60]).shift(2).offset
        array([3.])
        """
        columns = self._all_columns()
        times = {name: columns[name] + seconds for name in ("onset", "offset", "release")}
        return self.assign(**times, pedal=np.maximum(self.pedal + seconds, 0))

    def on_keyboard(self) -> Self:
        """Leave out the notes that a piano does not have, with a warning if there are any.

        Returns
        -------
        Notes
            The notes from A0 to C8, which are the MIDI pitches 21 to 108.
        """
        inside = (self.pitch >= LOWEST_KEY) & (self.pitch <= HIGHEST_KEY)
        if inside.all():
            return self
        warnings.warn(
            f"{np.sum(~inside)} note(s) lie outside the piano's range, A0 to C8 (MIDI 21 to 108), "
            f"and are left out: pitches {np.unique(self.pitch[~inside]).tolist()}.",
            stacklevel=2,
        )
        return self.select(inside)

    def __len__(self) -> int:
        return len(self.onset)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, NoteTable):
            return NotImplemented
        mine, theirs = (notes.sorted()._main_columns().values() for notes in (self, other))
        return all(map(np.array_equal, mine, theirs))
