"""Fit the network that judges strikes, and write it to skpiano/decoding/strikes.npz.

It learns from the evidence of all four frame methods, on generated music alone. That takes about
twenty minutes on one core.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from skpiano.containers import LOWEST_KEY
from skpiano.decoding._strikes import LARGEST_SHIFT, WEIGHTS_FILE

from ._generated import heard_drills, heard_music
from ._layers import fit_layers
from ._measure import run_parts

HIDDEN_UNITS = 128, 64
N_STEPS = 48_000
TOLERANCE = 0.055  # seconds within which a rise stands for a true onset


class Examples(NamedTuple):
    """A row for each rise. The last three columns mean something only for a strike."""

    cues: np.ndarray
    is_strike: np.ndarray  # 1 if the rise is the nearest to a true onset
    shift: np.ndarray  # from the rise to that onset, as a share of LARGEST_SHIFT
    gain: np.ndarray  # the logarithm of the factor that turns its level into the squared velocity
    clip: np.ndarray  # the number of the evidence that it comes from


def _examples(decoder, evidence, true, clip):
    onsets = decoder._onsets(evidence, decoder.decide(evidence))
    is_strike, shift, gain = np.zeros((3, len(onsets.keys)), np.float32)
    for onset, key, velocity in zip(
        true.onset, true.pitch - LOWEST_KEY, true.velocity, strict=True
    ):
        distance = np.where(onsets.keys == key, abs(onsets.times - onset), np.inf)
        if distance.min(initial=np.inf) < TOLERANCE:
            nearest = distance.argmin()
            is_strike[nearest] = 1
            shift[nearest] = (onset - onsets.times[nearest]) / LARGEST_SHIFT
            gain[nearest] = np.log(velocity**2 / max(onsets.levels[nearest], 1e-12))
    if is_strike.any():
        gain -= np.median(gain[is_strike > 0])
    return Examples(onsets.cues, is_strike, shift, gain, np.full(len(gain), clip))


def _train(examples):
    is_strike, shift, gain, clip = map(torch.tensor, examples[1:])
    # Velocities count only against those of the same recording, so each has a free gain of its own.
    own_gain = torch.nn.Parameter(torch.zeros(examples.clip.max() + 1))

    def loss(outputs, rows):
        log_odds, later, louder = outputs.T
        errors = (later - shift[rows]).abs() + (louder + own_gain[clip[rows]] - gain[rows]).abs()
        entropy = functional.binary_cross_entropy_with_logits(log_odds, is_strike[rows])
        return entropy + (is_strike[rows] * errors).mean()

    return fit_layers(examples.cues, (*HIDDEN_UNITS, 3), loss, N_STEPS, [own_gain])


def weights():
    heard = enumerate(chain(heard_music(), heard_drills()))
    parts = [_examples(*one, clip) for clip, one in heard]
    examples = Examples(*map(np.concatenate, zip(*parts, strict=True)))
    np.savez(WEIGHTS_FILE, *_train(examples))
    print(f"Wrote {WEIGHTS_FILE}.")


if __name__ == "__main__":
    run_parts(weights)
