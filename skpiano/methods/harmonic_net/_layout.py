"""The sizes and the layout of the network, which its torch and its NumPy version share.

The network has two stages. The *scanner* runs at every key in steps of four frames. It says where
keys sound and the pedal is down, and proposes candidate notes. The *judge* is far larger, but runs
only at the candidates. It says which are notes, and gives their times, velocities and lengths.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ...containers import KEYS, N_KEYS, hz_to_pitch

WIDTH, DILATIONS, JUDGE_DEPTH = 48, (1, 2, 4, 8, 16, 1), 3  # of the shipped weights
STEP = 4  # frames in a step of the scanner

# The scanner's outputs for each key: whether it is struck, sounds, stops sounding and is held down.
# The pedal counts as an 89th key, which is struck when it goes down and sounds while it is down.
ONSET, SOUNDING, OFFSET, HELD = range(4)
N_OUTPUTS, PEDAL = 4, N_KEYS
LOOKING_AHEAD = 4  # the scanner's first blocks each see one step of the future

# That the pedal is down shows only when later notes ring on. A small third part, the hindsight,
# therefore corrects the pedal's outputs from the scanner's states at these lags, in steps.
PEDAL_LAGS = (-12, -8, -5, -3, -2, -1, 0, 1, 2, 3, 5, 7, 9, 11)

HORIZON = 32  # frames after its onset in which the judge can end a note
# The frames, counted from a candidate, at which the judge sees the spectrum.
LAGS = np.array([-9, -5, -3, -2, -1, 0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 26])
NEIGHBOURS = 32  # a candidate attends to at most so many candidates before it, and as many after
# Those must also lie within so many frames before it and after it. Each block of the judge has its
# own reach ahead.
REACH_BACK, REACH_AHEAD = 48, (8, 4, 3)
N_STAGES = len(REACH_AHEAD) + 1  # of the judge: one before any attention, and one after each
N_HEADS = 8
OUT_OF_REACH = -30.0  # is added to the attention score of a pair that is out of reach

# The judge's outputs for each candidate: the logit that it is a note, the frames by which its onset
# moves, its velocity, and its level in decibels. The two slices hold hazards for the frames after
# the onset: the logit that the key comes up there, and that the sound ends there, if it has not
# yet.
IS_NOTE, SHIFT, VELOCITY, LEVEL = range(4)
RELEASING, ENDING = slice(4, 4 + HORIZON), slice(4 + HORIZON, 4 + 2 * HORIZON)

# The multiples of a key's frequency at which each stage reads the spectrum. The first tuple is for
# the first modality, and the second for any other.
SCANNED_MULTIPLES = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 9, 10), (1, 2, 3, 4, 5, 6, 8)
JUDGED_MULTIPLES = (
    (1 / 3, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10, 12),
    (0.5, 1, 2, 3, 4, 5, 6, 8),
)


def harmonic_bins(
    frequencies: np.ndarray,
    modalities: tuple[int, ...],
    multiples: tuple[tuple[float, ...], tuple[float, ...]] = SCANNED_MULTIPLES,
) -> np.ndarray:
    """Find three bins at each of the `multiples` of each key's frequency, as a row for each key.

    A bin that lies outside the spectrum gets the index ``len(frequencies)``.
    """
    return _harmonic_bins(
        tuple(np.asarray(frequencies).tolist()), tuple(modalities), multiples
    ).copy()


@lru_cache(maxsize=8)  # a search for each recording would take a twentieth of a short one's time
def _harmonic_bins(
    frequencies: tuple[float, ...],
    modalities: tuple[int, ...],
    multiples: tuple[tuple[float, ...], tuple[float, ...]],
) -> np.ndarray:
    blocks = []
    for i, start in enumerate(np.cumsum([0, *modalities[:-1]])):
        pitch = hz_to_pitch(np.maximum(frequencies[start : start + modalities[i]], 1))
        partials = np.array(multiples[0] if i == 0 else multiples[1])
        wanted = KEYS[:, None] + 12 * np.log2(partials)
        centre = np.abs(pitch - wanted[..., None]).argmin(axis=-1)
        # From the seventh on, partials are sharp, so their three bins are moved up by one.
        index = centre[..., None] + np.arange(-1, 2) + (partials >= 7)[:, None]
        in_range = (wanted > pitch[0] - 0.5) & (wanted < pitch[-1] + 0.5)
        exists = in_range[..., None] & (index >= 0) & (index < len(pitch))
        blocks.append(np.where(exists, start + index, len(frequencies)).reshape(N_KEYS, -1))
    return np.hstack(blocks)


def stem_places(bins: np.ndarray, n_bins: int) -> np.ndarray:
    """Find the column of `step_levels` for each input of each key, with shape (n_inputs, 88)."""
    return (np.arange(STEP + 1)[:, None, None] * (n_bins + 1) + bins.T).reshape(-1, N_KEYS)


def block_roles(block: int) -> tuple[tuple[int, ...], int]:
    """Tell what the block of the scanner with this index reads besides a key's own channels.

    The channels are divided into thirds. The first result names the third that the block reads from
    the step that its dilation reaches back to, the third that it reads from one other step, and the
    third that it reads from the other keys. The second result is how many steps ago that other step
    lies, where -1 is the next step.
    """
    thirds = tuple((block + role) % 3 for role in range(3))
    steps_ago = -1 if block < LOOKING_AHEAD else 3
    return thirds, steps_ago


def key_distances() -> np.ndarray:
    """For each pair of keys, the index of their interval in a kernel as wide as the keyboard."""
    keys = np.arange(N_KEYS)
    return keys[:, None] - keys + N_KEYS - 1


def context(dilations: tuple[int, ...]) -> int:
    """Count the steps on each side that can affect an output, other than through the reference."""
    return (
        sum(max(dilation, 3) for dilation in dilations)
        + (len(REACH_AHEAD) * REACH_BACK + HORIZON) // STEP
    )


def judge_width(width: int) -> int:
    """Compute the number of the judge's channels from that of the scanner's."""
    return 16 * width // 3


def stage_layers(stage: int, depth: int) -> range:
    """List the numbers of the feed-forward layers in a stage of the judge.

    The stages take turns in the numbering, so that a deeper judge keeps the numbers of a shallower.
    """
    return range(stage, depth * N_STAGES, N_STAGES)


def judge_depth(names: Iterable[str]) -> int:
    """Count the feed-forward layers in each stage of the judge, from the names of its weights."""
    return sum(name.endswith("expand.bias") for name in names) // N_STAGES


def verdict_scales() -> np.ndarray:
    """Return the usual size of each of the judge's outputs, by which its last layer is scaled."""
    scales = np.ones(ENDING.stop, np.float32)
    scales[[SHIFT, VELOCITY, LEVEL]] = 0.3, 12, 4
    return scales
