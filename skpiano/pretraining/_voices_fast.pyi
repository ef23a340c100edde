import numpy as np

def add_voice(
    out: np.ndarray,
    start: int,
    sound: np.ndarray,
    strings: np.ndarray,
    echoes: np.ndarray,
    damping: np.ndarray,
    decay: float,
    pole: float,
    brightness: float,
    treble_damping: float,
    residue: float,
) -> None:
    """Add one sound to `out` from the sample `start` on.

    Each row of `strings` reads `sound` from a place, at a speed and with a gain. To their sum,
    each row of `echoes` adds a copy with a delay of up to 64 samples and a gain.

    `damping` holds the nepers that the voice loses to its damper in each block of 64
    samples of `out`, and `decay` those that it loses in every block anyway. The share `residue`
    escapes most of the damping. What a one-pole low-pass with the given `pole` rejects is
    multiplied by `brightness`, and is damped `treble_damping` times as fast.
    """
