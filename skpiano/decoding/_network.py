"""The small fully connected networks of the decoder, in NumPy."""

from pathlib import Path

import numpy as np


def read_layers(path: Path) -> list[np.ndarray]:
    """Load the matrix of each layer of a network. Its last row holds the biases."""
    with np.load(path) as file:
        return [file[name] for name in file.files]


def run_layers(cues: np.ndarray, layers: list[np.ndarray]) -> np.ndarray:
    """Apply the layers to the last axis of `cues`, with a rectifier after all but the last."""
    *hidden, last = layers
    values = cues.reshape(-1, cues.shape[-1])
    for layer in hidden:
        values = np.maximum(values @ layer[:-1] + layer[-1], 0)
    return (values @ last[:-1] + last[-1]).reshape(*cues.shape[:-1], last.shape[1])
