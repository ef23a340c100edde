"""Train HarmonicNetTranscriber's weights on generated performances. Run it again to resume."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..datasets import load_sampler
from ..io import atomic_write
from ._clips import SAMPLING_RATE
from ._recipe import pretrain
from ._soundfont import sample_soundfont


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m skpiano.pretraining", description=__doc__)
    add = parser.add_argument
    add("output", type=Path, help="the .npz file of weights; the checkpoint is kept beside it")
    add("--pianos", type=Path, nargs="*", default=[], help="folders of single notes")
    add("--soundfonts", type=Path, nargs="*", default=[], help=".sf2 files; needs fluidsynth")
    add("--epochs", type=int, default=100)
    add("--steps", type=int, default=100, help="batches in an epoch")
    add("--seed", type=int, default=0)
    args = parser.parse_args(argv)

    samplers = [load_sampler(folder, SAMPLING_RATE) for folder in args.pianos]
    samplers += [sample_soundfont(font, SAMPLING_RATE) for font in args.soundfonts]
    checkpoint = args.output.with_suffix(".checkpoint")
    weights = pretrain(samplers, checkpoint, epochs=args.epochs, steps=args.steps, seed=args.seed)
    with atomic_write(args.output) as file:
        np.savez_compressed(file, allow_pickle=False, **weights)


if __name__ == "__main__":
    main()
