"""The shape of the network: what both its torch module and its NumPy twin are built on.

The network has two stages. The *scanner* runs at every key in steps of four frames. It says where
keys sound and the pedal is down, and proposes candidate notes. The *judge* is far larger, but runs
only at the candidates. It says which are notes, and gives their times, velocities and lengths.
"""

import numpy as np

from ..containers import KEYS, N_KEYS, hz_to_pitch

WIDTH, DILATIONS = 48, (1, 2, 4, 8, 16, 1)  # of the shipped weights
STEP = 4  # frames in a step of the scanner

# The scanner's outputs for each key. The pedal is an 89th key, which is struck as it goes down.
ONSET, SOUNDING, OFFSET, HELD = range(4)
N_OUTPUTS, PEDAL = 4, N_KEYS
LOOKING_AHEAD = 4  # the scanner's first blocks each see one step of the future

# A pressed pedal shows only when later notes ring on, so a small third part takes a longer view.
PEDAL_LAGS = (-12, -8, -5, -3, -2, -1, 0, 1, 2, 3, 5, 7, 9, 11)  # steps

HORIZON = 32  # frames after its onset in which the judge can end a note
LAGS = np.array([-9, -5, -3, -2, -1, 0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 26])  # frames that it hears
NEIGHBOURS = 32  # candidates before, and after, that a candidate attends to
REACH_BACK, REACH_AHEAD = 48, (8, 4, 3)  # the same in frames; ahead, for each block of the judge
N_HEADS = 8
OUT_OF_REACH = -30.0  # what is added to the attention score of a pair that must not meet

# The judge's outputs for each candidate. The slices hold, for each frame after the onset, the
# chance that the key comes up or the sound ends there if it has not yet.
IS_NOTE, SHIFT, VELOCITY, LEVEL = range(4)
RELEASING, ENDING = slice(4, 4 + HORIZON), slice(4 + HORIZON, 4 + 2 * HORIZON)

# Where a key listens, as multiples of its frequency: in the first modality, and in any other.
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
    """For each key, the bins at and beside its partials; ``len(frequencies)`` where none is."""
    blocks = []
    for i, start in enumerate(np.cumsum([0, *modalities[:-1]])):
        pitch = hz_to_pitch(np.maximum(frequencies[start : start + modalities[i]], 1))
        partials = np.array(multiples[i > 0])
        wanted = KEYS[:, None] + 12 * np.log2(partials)
        centre = np.abs(pitch - wanted[..., None]).argmin(axis=-1)
        # High partials run sharp, so the bins beside them lean upward.
        index = centre[..., None] + np.arange(-1, 2) + (partials >= 7)[:, None]
        in_range = (wanted > pitch[0] - 0.5) & (wanted < pitch[-1] + 0.5)
        exists = in_range[..., None] & (index >= 0) & (index < len(pitch))
        blocks.append(np.where(exists, start + index, len(frequencies)).reshape(N_KEYS, -1))
    return np.hstack(blocks)


def stem_places(bins: np.ndarray, n_bins: int) -> np.ndarray:
    """Which column of `step_levels` each input of the scanner is, with shape (n_inputs, 88)."""
    return (np.arange(STEP + 1)[:, None, None] * (n_bins + 1) + bins.T).reshape(-1, N_KEYS)


def block_roles(block: int) -> tuple[tuple[int, ...], int]:
    """How a block of the scanner looks around.

    The first result names the thirds of the channels that it takes from the past, from one other
    step, and from the other keys. The second is how many steps ago that other step is.
    """
    return tuple((block + role) % 3 for role in range(3)), -1 if block < LOOKING_AHEAD else 3


def key_distances() -> np.ndarray:
    """For each pair of keys, the index of their interval in a kernel as wide as the keyboard."""
    keys = np.arange(N_KEYS)
    return keys[:, None] - keys + N_KEYS - 1


def context(dilations: tuple[int, ...]) -> int:
    """The steps on either side beyond which nothing but the level affects an output."""
    return (
        sum(max(dilation, 3) for dilation in dilations)
        + (len(REACH_AHEAD) * REACH_BACK + HORIZON) // STEP
    )


def judge_width(width: int) -> int:
    """The judge's channels, given the scanner's."""
    return 16 * width // 3


def verdict_scales() -> np.ndarray:
    """The usual size of each of the judge's outputs, by which its last layer is multiplied."""
    scales = np.ones(ENDING.stop, np.float32)
    scales[[SHIFT, VELOCITY, LEVEL]] = 0.3, 12, 4
    return scales
