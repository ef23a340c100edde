"""Reading the pianos, scores, rooms and noises that clips are made from, and caching them."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
from numpy.random import Generator

from ..alignment import Alignment, align
from ..containers import Audio, Notes
from ..datasets import load_recordings
from ..io import AUDIO_SUFFIXES, SHEET_SUFFIXES, atomic_write, find_files
from ._noises import Noises, make_noises
from ._partners import Sounds
from ._remix import Recording
from ._rooms import load_room
from ._samples import STORED_RATE, SampledPiano, load_piano, synthesize_piano
from ._scores import Score, read_score
from ._soundfont import ELECTRIC_PIANOS, sample_melody_instruments, sample_piano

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
    labelled: Sequence[Path] = ()
    unlabelled: Sequence[Path] = ()
    n_utterances: int = 0
    n_synthetic: int = 1


class Materials(NamedTuple):
    pianos: list[SampledPiano]
    shares: np.ndarray  # of the clips that each piano plays
    electric_pianos: list[SampledPiano]
    melody_instruments: list[Sounds]
    scores: list[Score]
    rooms: list[np.ndarray]
    noises: Noises
    recordings: list[Recording]

    def choose_piano(self, rng: Generator) -> SampledPiano:
        return self.pianos[rng.choice(len(self.pianos), p=self.shares)]


def _files(folders: Sequence[Path], suffixes: Collection[str]) -> list[Path]:
    found = []
    for folder in folders:
        if not (paths := find_files(folder, suffixes)):
            raise ValueError(f"{folder} holds no file that ends in {', '.join(sorted(suffixes))}.")
        found += paths
    return found


def _check_by_sheet(audio: Path, notes: Notes | None) -> Alignment | None:
    """Align the labels of a recording with the sheet that lies beside it, if there is one."""
    sheets = [path for end in SHEET_SUFFIXES if (path := Path(audio).with_suffix(end)).exists()]
    return align(notes, sheets[0]) if sheets and notes is not None else None


def _read_folder(folder: Path, is_labelled: bool) -> list[Recording]:
    """Read a folder of recordings, which together play in proportion to the root of their length.

    A small folder therefore counts for more than its length, as it brings other pianos.
    """
    if is_labelled:
        found = load_recordings(folder)
        pairs: list[tuple[Path, Notes | None]] = list(zip(found.data, found.target, strict=True))
    else:
        pairs = [(path, None) for path in _files([folder], AUDIO_SUFFIXES)]
    # Going through half the rate removes what would alias when a recording is retuned.
    sounds = [Audio.read(path, STORED_RATE // 2).resample(STORED_RATE).samples for path, _ in pairs]
    total = sum(map(len, sounds))
    return [
        Recording(samples, notes, len(samples) / total**0.5, _check_by_sheet(path, notes))
        for samples, (path, notes) in zip(sounds, pairs, strict=True)
    ]


def read_recordings(sources: Sources) -> list[Recording]:
    folders = [(f, True) for f in sources.labelled] + [(f, False) for f in sources.unlabelled]
    return [recording for folder in folders for recording in _read_folder(*folder)]


def read_materials(sources: Sources) -> Materials:
    """Read and measure everything, which takes a minute or two for the full recipe."""
    recorded = [load_piano(folder) for folder in sources.pianos]
    fonts = [sample_piano(font) for font in sources.soundfonts]
    synthetic = [synthesize_piano(seed) for seed in range(sources.n_synthetic)]
    # A piano with more samples has more to teach, and so plays more often. A SoundFont counts for
    # little, because it repeats a few short, looped samples.
    shares = [len(piano.sounds) ** 0.5 for piano in recorded] + [_FONT_WEIGHT] * len(fonts)
    shares += [max(sum(shares), 1) * _SYNTHETIC_SHARE / len(synthetic) for _ in synthetic]
    return Materials(
        [*recorded, *fonts, *synthetic],
        np.array(shares) / sum(shares),
        [sample_piano(font, program) for font in sources.soundfonts for program in ELECTRIC_PIANOS],
        [sounds for font in sources.soundfonts for sounds in sample_melody_instruments(font)],
        [read_score(path) for path in _files(sources.scores, SHEET_SUFFIXES)],
        [load_room(path) for path in _files(sources.rooms, AUDIO_SUFFIXES)],
        make_noises(recorded, _files(sources.noises, AUDIO_SUFFIXES), sources.n_utterances, seed=0),
        read_recordings(sources),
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
