"""Checks of the ``X`` and ``y`` that users pass to estimators and metrics."""

from ._inputs import (
    as_audio,
    as_recording_list,
    check_features,
    check_recordings,
    check_targets,
    check_targets_for,
    check_weights,
    fit_to_length,
    holds_recordings,
    is_bare_array,
    name_of,
    rereadable,
)
