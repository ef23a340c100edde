import numpy as np

def find_ends(
    sounding: np.ndarray,
    offsets: np.ndarray,
    may_end: np.ndarray,
    spans: np.ndarray,
    lasting: np.ndarray,
    ending: np.ndarray,
    spread: np.ndarray,
    threshold: float,
    trust: float,
    weight: float,
    patience: int,
) -> np.ndarray:
    """For each note, the first frame at which ending beats all else within `patience` frames.

    `spans` has a row of key, first frame and last possible frame for each note. `sounding` and
    `offsets` are the scanner's (n_frames, n_keys) logits. `lasting` and `ending` are the judge's
    probabilities from each note's first frame on, and count with the share `trust`. A note gains
    its probability of sounding less `threshold` for each frame that it covers, and `weight` times
    the probability of an ending, gathered by `spread`, where it ends.
    """

def find_releases(
    held: np.ndarray,
    earliest: np.ndarray,
    spans: np.ndarray,
    lasting: np.ndarray,
    ending: np.ndarray,
    trust: float,
    weight: float,
) -> np.ndarray:
    """For each note, the best frame from `earliest` on for its key to come up, by such gains."""
