"""Reading the pianos, scores, rooms and noises that clips are made from, and caching them."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
from numpy.random import Generator

from ..containers import Audio
from ..io import AUDIO_SUFFIXES, atomic_write, find_files
from ._noises import Noises, make_noises
from ._rooms import load_room
from ._samples import STORED_RATE, SampledPiano, load_piano, synthesize_piano
from ._scores import SCORE_SUFFIXES, Score, read_score
from ._soundfont import sample_soundfont

# How often the synthesiser's pianos play, relative to all recorded ones and SoundFonts together.
_SYNTHETIC_SHARE = 0.07
_FONT_WEIGHT = 5.0  # a SoundFont plays as often as a recorded piano of 25 samples


class Sources(NamedTuple):
    """Where the materials come from. All paths but the SoundFonts are folders."""

    pianos: Sequence[Path] = ()
    soundfonts: Sequence[Path] = ()
    scores: Sequence[Path] = ()
    rooms: Sequence[Path] = ()
    noises: Sequence[Path] = ()
    unlabelled: Sequence[Path] = ()
    n_utterances: int = 0
    n_synthetic: int = 1


class Materials(NamedTuple):
    pianos: list[SampledPiano]
    shares: np.ndarray  # of the clips that each piano plays
    scores: list[Score]
    rooms: list[np.ndarray]
    noises: Noises
    unlabelled: list[np.ndarray]  # recordings at STORED_RATE

    def choose_piano(self, rng: Generator) -> SampledPiano:
        return self.pianos[rng.choice(len(self.pianos), p=self.shares)]


def _files(folders: Sequence[Path], suffixes: Collection[str]) -> list[Path]:
    found = []
    for folder in folders:
        if not (paths := find_files(folder, suffixes)):
            raise ValueError(f"{folder} holds no file that ends in {', '.join(sorted(suffixes))}.")
        found += paths
    return found


def read_materials(sources: Sources) -> Materials:
    """Read and measure everything, which takes a minute or two for the full recipe."""
    recorded = [load_piano(folder) for folder in sources.pianos]
    fonts = [sample_soundfont(font) for font in sources.soundfonts]
    synthetic = [synthesize_piano(seed) for seed in range(sources.n_synthetic)]
    # A piano with more samples has more to teach, and so plays more often. A SoundFont counts for
    # little, because it repeats a few short, looped samples.
    shares = [len(piano.sounds) ** 0.5 for piano in recorded] + [_FONT_WEIGHT] * len(fonts)
    shares += [max(sum(shares), 1) * _SYNTHETIC_SHARE / len(synthetic) for _ in synthetic]
    return Materials(
        [*recorded, *fonts, *synthetic],
        np.array(shares) / sum(shares),
        [read_score(path) for path in _files(sources.scores, SCORE_SUFFIXES)],
        [load_room(path) for path in _files(sources.rooms, AUDIO_SUFFIXES)],
        make_noises(recorded, _files(sources.noises, AUDIO_SUFFIXES), sources.n_utterances, seed=0),
        [
            Audio.read(path, STORED_RATE).samples
            for path in _files(sources.unlabelled, AUDIO_SUFFIXES)
        ],
    )


def load_materials(sources: Sources, cache: Path) -> Materials:
    """Return the result of `read_materials`, which is cached in a file in the folder `cache`.

    Several runs can share that file.
    """
    path = cache / f"materials-{joblib.hash(sources)}.joblib"
    if not path.exists():
        materials = read_materials(sources)
        with atomic_write(path) as file:
            joblib.dump(materials, file)
    return joblib.load(path)
