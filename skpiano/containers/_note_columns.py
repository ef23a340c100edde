"""Checking and joining the arrays that hold a value for each note."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike


def check_midi_numbers(name: str, values: np.ndarray, lowest: int) -> np.ndarray:
    bad = (values != np.round(values)) | (values < lowest) | (values > 127)
    if bad.any():
        raise ValueError(
            f"A {name} must be a whole number from {lowest} to 127; got {values[bad][0]:g}."
        )
    return values.astype(np.int64)


def check_release(release: ArrayLike | None, onset: np.ndarray, offset: np.ndarray) -> np.ndarray:
    times = np.array(offset if release is None else release, dtype=float, ndmin=1)
    if times.shape != onset.shape:
        raise ValueError(
            f"release must hold one time for each of the {len(onset)} notes; "
            f"got shape {times.shape}."
        )
    inside = (times >= onset) & (times <= offset)
    if not inside.all():
        i = np.argmin(inside)
        raise ValueError(
            f"A key's release ({times[i]:g} s) is not between its note's onset ({onset[i]:g} s) "
            f"and offset ({offset[i]:g} s)."
        )
    return times


def check_column(name: str, values: ArrayLike, n_notes: int) -> np.ndarray:
    """Copy a further column. A single value stands for all notes."""
    column = np.array(values)
    if column.shape not in ((), (n_notes,)):
        raise ValueError(
            f"{name} must hold one value, or one for each of the {n_notes} notes; "
            f"got shape {column.shape}."
        )
    return column if column.ndim else np.repeat(column, n_notes)


def check_confidence(confidence: ArrayLike | None, n_notes: int) -> np.ndarray:
    values = check_column("confidence", np.array(confidence, dtype=float), n_notes)  # None is NaN
    if (bad := (values < 0) | (values > 1)).any():
        raise ValueError(f"A confidence must be from 0 to 1, or NaN; got {values[bad][0]:g}.")
    return values


def join_column(pieces: Sequence[np.ndarray | None], lengths: Sequence[int]) -> np.ndarray:
    """Join a column of several sets of notes. Where a set lacks it, fill in NaN or None."""
    known = [piece for piece in pieces if piece is not None]
    kinds = {piece.dtype.kind for piece in [piece for piece in known if len(piece)] or known}
    filled = [(piece, n) for piece, n in zip(pieces, lengths, strict=True) if n]
    if len(kinds) == 1 and all(piece is not None for piece, _ in filled):
        return np.concatenate([piece for piece in known if len(piece)] or known)
    dtype = float if kinds <= set("iuf") else object
    missing = np.nan if dtype is float else None
    parts = [np.full(n, missing) if piece is None else piece.astype(dtype) for piece, n in filled]
    return np.concatenate([np.empty(0, dtype), *parts])
