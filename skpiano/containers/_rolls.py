"""Converting notes to piano rolls, and back."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ._keyboard import LOWEST_KEY, N_KEYS
from ._note_table import NoteTable


def find_runs(roll: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find each run of True in the columns of a roll, ordered by column and then by time.

    Returns the column of each run, its first frame, and the first frame after it.
    """
    edges = np.diff(roll.T.astype(np.int8), axis=1, prepend=np.int8(0), append=np.int8(0))
    columns, starts = np.nonzero(edges == 1)
    return columns, starts, np.nonzero(edges == -1)[1]


class NoteRolls(NoteTable):
    """The part of `Notes` that lays them on frames."""

    def frames(self, frame_rate: float) -> tuple[np.ndarray, np.ndarray]:
        """Find the frames that are nearest to each onset and offset.

        Parameters
        ----------
        frame_rate : float
            The number of frames in a second.

        Returns
        -------
        start : ndarray of shape (n_notes,)
            The first frame of each note.
        stop : ndarray of shape (n_notes,)
            The first frame after each note.
        """
        if not 0 < frame_rate < np.inf:
            raise ValueError(f"frame_rate must be positive; got {frame_rate!r}.")
        start, stop = np.rint(np.array([self.onset, self.offset]) * frame_rate).astype(np.int64)
        return start, stop

    def to_roll(self, frame_rate: float = 100, n_frames: int | None = None) -> np.ndarray:
        """Convert the notes to a piano roll.

        A note starts in the frame nearest to its onset, and ends just before the frame nearest to
        its offset. Converting back therefore moves no time by more than half a frame.

        Parameters
        ----------
        frame_rate : float, default=100
            The number of frames in a second.
        n_frames : int, default=None
            The length of the roll. If None, it runs to the last offset.

        Returns
        -------
        ndarray of shape (n_frames, 88) and dtype bool
            Whether each key sounds in each frame. Column 0 is A0.

        See Also
        --------
        Notes.from_roll : Turn a piano roll into notes.
        """
        notes = self.on_keyboard()
        starts, stops = notes.frames(frame_rate)
        roll = np.zeros((stops.max(initial=0) if n_frames is None else n_frames, N_KEYS), bool)
        for start, stop, key in zip(starts, stops, notes.pitch - LOWEST_KEY, strict=True):
            roll[start:stop, key] = True
        return roll

    @classmethod
    def from_roll(cls, roll: ArrayLike, frame_rate: float = 100) -> Self:
        """Make one note of each run of positive values in a piano roll.

        Parameters
        ----------
        roll : array-like of shape (n_frames, 88)
            Positive where a key sounds. Column 0 is A0.
        frame_rate : float, default=100
            The number of frames in a second.

        Returns
        -------
        Notes
            The notes, sorted by onset, each with the velocity 64.

        See Also
        --------
        skpiano.decoding.decode_frames : Also drop short notes and close short gaps.
        """
        roll = np.asarray(roll)
        if roll.ndim != 2 or roll.shape[1] != N_KEYS:
            raise ValueError(f"A piano roll must be (n_frames, 88); got shape {roll.shape}.")
        keys, starts, stops = find_runs(roll > 0)
        return cls(starts / frame_rate, stops / frame_rate, keys + LOWEST_KEY).sorted()
