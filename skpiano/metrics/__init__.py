"""Metrics and scorers that measure how well notes were transcribed.

Conventions
-----------
``y_true`` and ``y_pred`` hold one item for each recording. An item is `Notes`, the path of an
annotation file, or a piano roll of 0 and 1 that is wrapped as ``Features(roll, frame_rate)``.

Either argument may instead be one plain indicator matrix of shape (n_frames, n_keys). It counts as
a single recording, whose rows are 10 ms apart and whose first column is A0. If the last notes of
the two arguments then end far apart, a warning says that the matrix may have another frame rate.

*Frame* metrics compare which keys sound at every 10 ms, whatever the estimator's own frame rate.

*Onset* metrics pair each true note with at most one predicted note that has the same pitch and
starts within 50 ms of it. *Note* metrics also need the offset to be right, within 50 ms or a fifth
of the true note's length, whichever is more. Both give the same results as
``mir_eval.transcription``. Like the frame metrics, they need memory only in proportion to the
number of notes.

*Velocity* metrics are onset metrics that also need the velocity to be right, as
``mir_eval.transcription_velocity`` judges it. *Pedal* metrics compare whether the sustain pedal is
down at every 10 ms.

``average="recording"`` takes the mean of the scores of the recordings. ``average="pooled"`` first
adds up the counts of all recordings, and is the default for the pedal and for scores by polyphony.
``sample_weight`` weights the recordings in both cases.

A recording with no true and no predicted notes does not count, which matters most with a
``pitch_range``. If all recordings are like that, the scores are 1. Otherwise a score whose
denominator is 0 is 0. In the pedal metrics, a recording scores 1 if neither the truth nor the
prediction uses the pedal.

``lead_in`` leaves the first seconds of each recording out. A pair of notes is left out if its true
note starts within those seconds.
"""

from ._counts import Scores
from ._errors import CAUSES, note_errors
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
from ._sheets import beat_f1_score, downbeat_f1_score, hand_accuracy_score, rhythm_accuracy_score
from ._significance import bootstrap_interval, paired_test
from ._table import scores_by_recording

__all__ = [
    "Scores",
    "beat_f1_score",
    "bootstrap_interval",
    "downbeat_f1_score",
    "frame_f1_score",
    "frame_scores",
    "frame_scores_by_polyphony",
    "get_scorer",
    "get_scorer_names",
    "hand_accuracy_score",
    "make_frame_scorer",
    "match_notes",
    "note_errors",
    "note_f1_score",
    "note_scores",
    "onset_f1_score",
    "onset_scores",
    "paired_test",
    "pedal_f1_score",
    "pedal_scores",
    "polyphony_f1_score",
    "rhythm_accuracy_score",
    "scores_by_recording",
    "transcription_report",
    "velocity_f1_score",
    "velocity_scores",
]
