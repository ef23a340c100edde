"""How well notes were transcribed.

Conventions
-----------
``y_true`` and ``y_pred`` hold one `Notes` or annotation path per recording. Either may instead be
one indicator matrix of shape (n_frames, n_keys), which counts as a single recording whose rows
are 10 ms apart and whose first column is A0.

*Frame* metrics compare the sounding keys on a fixed 10 ms grid, whatever hop the estimator had.

*Onset* metrics pair each true note with at most one estimate of the same pitch that starts within
50 ms. *Note* metrics also need the offset to be within 50 ms or a fifth of the true length,
whichever is more. Both agree with ``mir_eval.transcription``, in memory linear in the notes.

``average="recording"``, the default but for scores by polyphony, is the mean of each
recording's own score.
``average="pooled"`` adds up the counts of all recordings first. A ratio of 0 to 0 scores 0.
"""

from ._polyphony import polyphony_degrees, polyphony_f1_score
from ._report import transcription_report
from ._scorers import get_scorer, get_scorer_names
from ._scores import (
    GRID_RATE,
    Scores,
    frame_f1_score,
    frame_scores,
    frame_scores_by_polyphony,
    match_notes,
    note_f1_score,
    note_scores,
    onset_f1_score,
    onset_scores,
)

__all__ = [
    "GRID_RATE",
    "Scores",
    "frame_f1_score",
    "frame_scores",
    "frame_scores_by_polyphony",
    "get_scorer",
    "get_scorer_names",
    "match_notes",
    "note_f1_score",
    "note_scores",
    "onset_f1_score",
    "onset_scores",
    "polyphony_degrees",
    "polyphony_f1_score",
    "transcription_report",
]
