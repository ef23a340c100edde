"""From the activity of the patterns to notes."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..containers import KEYS, Notes
from ..decoding import decode_events, level_to_velocity, pick_onsets
from ._loudness import reference_level, softest_gain
from ._patterns import REFERENCE_VELOCITY
from ._stages import Activity, Settings

_ECHO, _ECHO_SECONDS = (
    0.2,
    0.5,
)  # so soon after a note, this share of it on its key is its own misfit
# Patterns at the ends of the keyboard are mostly knock, which any loud attack resembles.
_CAUTION = np.minimum(1 + ((KEYS - 62) / 36) ** 4, 2.5)
_SOUNDING = 0.4  # the share of its gain at which a note has ended
_PLAUSIBLE = 0.15, 2.0  # a typical loud gain outside these means the recording level has changed


class Strikes(NamedTuple):
    keys: np.ndarray
    positions: np.ndarray  # frames of the activity
    gains: np.ndarray
    margins: np.ndarray  # the highest threshold at which each is still a note
    reference: float


def find_strikes(activity: Activity, settings: Settings, length: int) -> Strikes:
    """Every peak of the onsets, down to a third of the threshold."""
    reference = reference_level(activity.onsets)
    unit = softest_gain(activity.onsets, reference, 1, settings.frame_rate)
    keys, positions, gains = pick_onsets(activity.onsets, unit[:, None] * settings.threshold / 3)
    frames = np.rint(positions).astype(int)
    struck = np.zeros_like(activity.onsets)
    struck[frames, keys] = gains
    reach = round(_ECHO_SECONDS * settings.frame_rate / 2)
    echo = (
        _ECHO
        * maximum_filter1d(struck, 2 * reach + 1, axis=0, origin=reach, mode="constant")[
            frames - 1, keys
        ]
        * (frames > 0)
    )
    margins = np.sqrt(np.maximum(gains**2 - echo**2, 0)) / unit[frames] / _CAUTION[keys]
    if not settings.screening:
        # The dense tensor ends with the pattern, so a note that outlasts it must start again.
        gap, louder = np.diff(positions, prepend=0), gains > 0.5 * np.roll(gains, 1)
        margins[
            (np.diff(keys, prepend=-1) == 0) & (abs(gap - length) <= settings.overlap + 1) & ~louder
        ] = 0
    return Strikes(keys, positions, gains, margins, reference)


def make_notes(
    activity: Activity, strikes: Strikes, settings: Settings, delays: np.ndarray
) -> Notes:
    """`delays` are the frames from the start of each key's pattern to its onset."""
    keys, positions, gains, _ = (
        column[strikes.margins >= settings.threshold] for column in strikes[:4]
    )
    if not len(keys):
        return Notes()
    levels = activity.levels[activity.lead_in :]
    positions = np.clip(positions + delays[keys] - activity.lead_in, 0, len(levels) - 1)
    # Each frame is judged against the gain of its key's latest strike.
    latest = np.full(levels.shape, -1, np.int32)
    latest[np.rint(positions).astype(int), keys] = np.arange(len(keys))
    latest = np.maximum.accumulate(latest, axis=0)
    sounding = np.minimum(levels / gains[latest], 2 * _SOUNDING) - _SOUNDING
    loudness = gains / strikes.reference * np.clip(strikes.reference, *_PLAUSIBLE)
    velocities = level_to_velocity(loudness, REFERENCE_VELOCITY)
    return decode_events(keys, positions, velocities, sounding, settings.frame_rate)
