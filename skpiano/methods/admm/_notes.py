"""From the activity of the patterns to notes."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._utils import scratch
from ...containers import Notes
from ...decoding import Candidates, decode_events, level_to_velocity, pick_onsets
from ._activity import Activity
from ._context import credibility, describe_surroundings
from ._envelopes import Envelopes
from ._loudness import reference_level
from ._patterns import REFERENCE_VELOCITY, noise_floor
from ._stages import Settings, find_activity

SOUNDING = 0.5  # a note has ended once its gain has fallen to this share of the strike's
# The range in which the gain of a typical loud note is expected. Outside it, the recording is taken
# to have another level than the training data, and its velocities are scaled back into range.
_PLAUSIBLE = 0.15, 2.0
_SHARPNESS = 3.0  # the log-odds of a strike are this times the log of its margin over the threshold


class Strikes(NamedTuple):
    """The peaks of the onsets in a recording's activity, sorted by key and then by time."""

    keys: np.ndarray
    positions: np.ndarray  # where each pattern starts, in frames that include the lead-in
    gains: np.ndarray
    margins: np.ndarray  # the highest threshold at which each is still a note
    reference: float  # the gain of the recording's typical loud note


def _find_strikes(
    activity: Activity,
    spectra: np.ndarray,
    floor: np.ndarray,
    patterns: np.ndarray,
    settings: Settings,
) -> Strikes:
    """Find every peak of the onsets whose gain is at least a third of the threshold."""
    reference, length = reference_level(activity.onsets), patterns.shape[1]
    # The gain in each frame that a threshold of 1 would stand for.
    unit = settings.softest(activity.onsets, 1.0) / settings.threshold
    keys, positions, gains = pick_onsets(activity.onsets, unit[:, None] * settings.threshold / 3)
    frames = np.rint(positions).astype(int)
    margins = gains / unit[frames] / settings.caution[keys]
    if settings.adaptive:
        cues = describe_surroundings(
            keys, frames, gains, activity, spectra, floor, patterns, settings.overlap
        )
        margins *= credibility(cues)
    # A sound that is cut off by the end of the recording spreads over the spectrum as an attack
    # does.
    margins[positions > len(unit) - settings.overlap - 1] = 0
    if not settings.screening:
        # A dense diagonal ends with its pattern, so the solver explains the rest of a longer note
        # by a new strike. Drop the strikes that come one pattern after a much stronger one of their
        # key.
        found = np.flatnonzero(margins >= settings.threshold)
        at_end = abs(np.diff(positions[found]) - length) <= settings.overlap + 1
        weaker = gains[found[1:]] < 0.5 * gains[found[:-1]]
        margins[found[1:][at_end & weaker & (np.diff(keys[found]) == 0)]] = 0
    return Strikes(keys, positions, gains, margins, reference)


def analyse(
    spectra: np.ndarray, patterns: np.ndarray, settings: Settings, unit: float
) -> tuple[Activity, Strikes]:
    """Solve for a recording's activity, in multiples of `unit`, and find the strikes in it."""
    floor = noise_floor(spectra, settings.noise_floor)
    activity = find_activity(spectra, floor, patterns, unit, settings)
    return activity, _find_strikes(activity, spectra, floor, patterns, settings)


def _velocities(gains: np.ndarray, reference: float) -> np.ndarray:
    """Convert the gains of strikes to velocities, given that of the typical loud note."""
    loudness = gains / reference * np.clip(reference, *_PLAUSIBLE)
    return level_to_velocity(loudness, REFERENCE_VELOCITY)


def list_candidates(
    activity: Activity, strikes: Strikes, settings: Settings, delays: np.ndarray
) -> Candidates:
    """List the strikes for a vote, including those that are below the threshold."""
    keys, starts, gains, margins = (column[strikes.margins > 0] for column in strikes[:4])
    times = np.maximum(starts - activity.lead_in + delays[keys], 0) / settings.frame_rate
    log_odds = _SHARPNESS * np.log(margins / settings.threshold)
    return Candidates(keys, times, log_odds, _velocities(gains, strikes.reference))


def decode_activity(
    activity: Activity,
    strikes: Strikes,
    settings: Settings,
    envelopes: Envelopes,
    delays: np.ndarray,
    release: float,
) -> Notes:
    """Make a note of each strike that is above the threshold.

    `delays` are the frames from the start of each key's pattern to its onset, and `release` the
    seconds that a damped note takes to fall to the share `SOUNDING`.
    """
    is_note = strikes.margins >= settings.threshold
    keys, starts, gains, margins = (column[is_note] for column in strikes[:4])
    if not len(keys):
        return Notes()
    levels, starts = activity.levels[activity.lead_in :], starts - activity.lead_in
    positions = np.clip(starts + delays[keys], 0, len(levels) - 1)
    # Compare each key's level with the level that its latest strike would have if it were still
    # held. `sounding` is positive where the key has more than the share SOUNDING of that.
    sounding, frames = scratch(levels.shape), np.arange(len(levels))
    for key in np.unique(keys):
        own = np.flatnonzero(keys == key)
        latest = own[np.maximum(np.searchsorted(np.rint(positions[own]), frames, "right") - 1, 0)]
        ages = np.maximum(np.rint(frames - starts[latest]), 0).astype(int)
        held = gains[latest] * envelopes.held(key, ages) * envelopes.fading(key, ages)
        sounding[:, key] = np.minimum(levels[:, key] / held, 2 * SOUNDING) - SOUNDING
    events = keys, positions, _velocities(gains, strikes.reference)
    confidence = expit(_SHARPNESS * np.log(margins / settings.threshold))
    rate = settings.frame_rate
    return decode_events(*events, sounding, rate, release=release, confidence=confidence)
