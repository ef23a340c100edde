"""Train HarmonicNetTranscriber's weights on generated and on real music.

Run the same command again to resume.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ._materials import Sources, load_materials
from ._recipe import Schedule, pretrain
from ._weights import read_weights, write_weights

_PATHS = {
    "pianos": "folders of single notes, one for each piano",
    "soundfonts": ".sf2 files, for their pianos and melody instruments; needs fluidsynth",
    "scores": "folders of scores, in MusicXML or Humdrum kern",
    "rooms": "folders of impulse responses",
    "noises": "folders of recordings without music",
    "labelled": "folders of piano recordings, each beside its notes, and perhaps its sheet",
    "unlabelled": "folders of piano recordings, which the network labels itself",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m skpiano.pretraining", description=__doc__)
    add = parser.add_argument
    add("output", type=Path, help="the .npz file of weights; the checkpoint is kept beside it")
    for name, meaning in _PATHS.items():
        add(f"--{name}", type=Path, nargs="*", default=[], help=meaning)
    add(
        "--utterances", type=int, default=0, help="of synthetic speech; needs the espeak-ng program"
    )
    add("--synthetic", type=int, default=8, help="instruments of the built-in synthesiser")
    add("--start", type=Path, help="an .npz file of weights to go on from")
    add("--revive", action="store_true", help="first renew the dead units of those weights")
    add(
        "--average",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="end with a mean of the first and last weights, in which the first have this share",
    )
    add("--epochs", type=int, default=100)
    add("--steps", type=int, default=200, help="batches in an epoch")
    add("--batch-size", type=int, default=6, help="clips of 10 s in a batch")
    add("--learning-rate", type=float, default=0.005)
    add(
        "--label-every",
        type=int,
        default=15,
        help="epochs after which the network listens to the real recordings again",
    )
    add("--bfloat16", action="store_true", help="much faster on processors that have this type")
    add("--threads", type=int, default=1, help="each learns from a part of every batch")
    add("--seed", type=int, default=0)
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    args = (parser := _parser()).parse_args(argv)
    start = args.start and read_weights(args.start)
    if not 0 <= args.average < 1:
        parser.error(f"--average must be at least 0 and less than 1, but is {args.average}.")
    if (args.revive or args.average) and not start:
        parser.error("--revive and --average need --start.")
    paths = {name: getattr(args, name) for name in _PATHS}
    sources = Sources(**paths, n_utterances=args.utterances, n_synthetic=args.synthetic)
    weights = pretrain(
        load_materials(sources, args.output.parent),
        Schedule(*(getattr(args, name) for name in Schedule._fields)),
        args.output.with_suffix(".checkpoint"),
        start=start,
        revives=args.revive,
        average=args.average,
        bfloat16=args.bfloat16,
        n_threads=args.threads,
    )
    write_weights(weights, args.output)


if __name__ == "__main__":
    main()
