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
    """Find the frame at which the sound of each note ends.

    Each possible end gets a score. For every frame that the note covers, it is the probability that
    the key sounds minus `threshold`. To that is added `weight` times the probability of an ending,
    summed over the frames around the end with the weights `spread`. The note ends at the first
    frame that `may_end` allows and that no score within the next `patience` frames beats.

    `spans` has a row for each note with its key, its first frame and its last possible frame.
    `sounding` and `offsets` are the scanner's logits, of shape (n_frames, n_keys). `lasting` and
    `ending` are the judge's probabilities from each note's first frame on. They are mixed into
    those of the scanner with the share `trust`.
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
    """Find the frame, from `earliest` on, at which the key of each note comes up.

    The frames are scored as in `find_ends`, with the logits `held` and a threshold of 0.5. Only the
    judge gives the probability of an ending, and the best frame of the whole span is taken.
    """
