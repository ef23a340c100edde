"""The descriptions of the parameters that many metrics have in common."""

from .._utils import shared_parameters

# In the docstring of a decorated metric, a line such as "{pitch_range}" becomes the text below.
with_common_parameters = shared_parameters(
    y_true_and_y_pred="""
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the accepted forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The predicted notes of each recording, in any of the forms that `y_true` may have.
    """,
    names="""
    names : sequence of shape (n_recordings,), default=None
        What the table calls each recording, such as its path. If None, they are numbered from 0.
    """,
    pitch_range="""
    pitch_range : tuple of (int, int), default=None
        The lowest and the highest MIDI pitch to score. If None, all pitches are scored.
    """,
    lead_in="""
    lead_in : float, default=0.0
        The seconds at the start of each recording that are not scored. Use this for a clip that was
        cut from a longer recording, where notes from before the cut are still ringing at the start.
    """,
    sample_weight="""
    sample_weight : array-like of shape (n_recordings,), default=None
        The weight of each recording. If None, all recordings have the same weight.
    """,
)
