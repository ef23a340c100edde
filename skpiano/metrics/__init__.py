"""How well notes were transcribed.

Conventions
-----------
``y_true`` and ``y_pred`` hold one item for each recording: `Notes`, the path of an annotation, or a
piano roll of 0 and 1 as ``Features(roll, frame_rate)``. Either may instead be one bare indicator
matrix of shape (n_frames, n_keys), which counts as a single recording whose rows are 10 ms apart
and whose first column is A0. A warning tells if it then does not end where the other side does.

*Frame* metrics compare the sounding keys on a fixed 10 ms grid, whatever hop the estimator had.

*Onset* metrics pair each true note with at most one estimate of the same pitch that starts within
50 ms. *Note* metrics also need the offset to be within 50 ms or a fifth of the true length,
whichever is more. Both agree with ``mir_eval.transcription``, in memory linear in the notes.

*Velocity* metrics also need the velocity to be right, as ``mir_eval.transcription_velocity`` judges
it. *Pedal* metrics compare the state of the sustain pedal on the 10 ms grid.

``average="recording"`` is the mean of each recording's own score. ``average="pooled"`` adds up the
counts of all recordings first, and is the default for the pedal and for scores by polyphony.
``sample_weight`` weighs the recordings in either. A ratio of 0 to 0 scores 0, but for the pedal.
"""

from ._counts import Scores
from ._frame_scorer import make_frame_scorer
from ._matching import match_notes
from ._pairs import GRID_RATE
from ._pedal import pedal_f1_score, pedal_scores
from ._polyphony import count_keys, polyphony_degrees, polyphony_f1_score
from ._report import format_report, transcription_report
from ._scorers import get_scorer, get_scorer_names
from ._scores import (
    frame_f1_score,
    frame_scores,
    frame_scores_by_polyphony,
    note_f1_score,
    note_scores,
    onset_f1_score,
    onset_scores,
    velocity_f1_score,
    velocity_scores,
)

__all__ = [
    "Scores",
    "frame_f1_score",
    "frame_scores",
    "frame_scores_by_polyphony",
    "get_scorer",
    "get_scorer_names",
    "make_frame_scorer",
    "match_notes",
    "note_f1_score",
    "note_scores",
    "onset_f1_score",
    "onset_scores",
    "pedal_f1_score",
    "pedal_scores",
    "polyphony_f1_score",
    "transcription_report",
    "velocity_f1_score",
    "velocity_scores",
]
