"""Recordings whose labels come from aligning their sheets."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from .._utils import some_of
from ..containers import Notes
from ..io import PathLike


def _align_all(pairs: Sequence[tuple[Path, Path]], n_jobs: int | None) -> list[Notes | None]:
    from ..alignment import labels_from_sheets

    return labels_from_sheets(pairs, n_jobs)


def label_by_sheets(
    pairs: Sequence[tuple[Path, Path]], where: PathLike, n_jobs: int | None = None
) -> dict[Path, Notes]:
    """Find the notes of each recording that agrees with its sheet, and say how they were made.

    `where` names the folder in the warnings.
    """
    if not pairs:
        return {}
    found = dict(zip((audio for audio, _ in pairs), _align_all(pairs, n_jobs), strict=True))
    if unlike := [audio.name for audio, notes in found.items() if notes is None]:
        warnings.warn(
            f"{len(unlike)} recording(s) in {where} do not follow their sheets and are left out: "
            f"{some_of(unlike)}. To see why, run: skpiano align AUDIO SHEET --plot",
            stacklevel=4,
        )
    labels = {audio: notes for audio, notes in found.items() if notes is not None}
    if labels:
        warnings.warn(
            f"{len(labels)} recording(s) in {where} are model-labelled, by aligning their sheets "
            "with what the pretrained network hears. Scores on such labels flatter that network.",
            stacklevel=4,
        )
    return labels
