"""The files of weights that the recipes begin with and end with."""

from pathlib import Path
from typing import Any

import numpy as np

from ..io import atomic_write


def read_weights(path: Path) -> dict[str, np.ndarray]:
    with np.load(path) as file:
        return dict(file)


def write_weights(weights: dict[str, np.ndarray], path: Path) -> None:
    halved: dict[str, Any] = {name: weight.astype(np.float16) for name, weight in weights.items()}
    with atomic_write(path) as file:
        np.savez_compressed(file, **halved)
