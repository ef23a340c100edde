"""Train Notator's weights on sheets, which a simulated pianist plays.

Run the same command again to resume.
"""

import argparse
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import torch
from numpy.random import Generator

from ..base.neural import Batches, Example, train
from ..containers import Sheet
from ..io import SHEET_SUFFIXES, atomic_write, find_files
from ..notation import Labelled, NotationNet, make_batch
from ._lessons import lesson
from ._lilypond import read_lilypond
from ._renditions import Piece, prepare, render
from ._weights import read_weights, write_weights

_FEWEST_NOTES = 60
_HELD_OUT = 25  # one piece in so many is kept for validation
_BALANCE = 0.4  # a kind of metre that is x times as common has its pieces played x**-0.4 as often
_LESSONS, _LESSONS_TO_A_CLICK = 0.14, 0.6  # the share of invented pieces, and of those played so
_VALIDATION_BATCHES = 6


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m skpiano.pretraining.notation", description=__doc__)
    add = parser.add_argument
    add("output", type=Path, help="the .npz file of weights; the checkpoint is kept beside it")
    add("--scores", type=Path, nargs="+", required=True, help="folders of MusicXML, kern, LilyPond")
    add("--shares", type=float, nargs="+", help="how much each folder is played; default: equally")
    add("--exclude", help="a regular expression for the names of files that are left out")
    add("--start", type=Path, help="an .npz file of weights to go on from")
    add("--epochs", type=int, default=40)
    add("--steps", type=int, default=250, help="batches in an epoch")
    add("--batch-size", type=int, default=16, help="performances in a batch")
    add("--learning-rate", type=float, default=0.005)
    add("--bfloat16", action="store_true", help="much faster on processors that have this type")
    add("--seed", type=int, default=0)
    return parser


def _read_folder(folder: Path) -> Iterator[Sheet]:
    for path in find_files(folder, SHEET_SUFFIXES):
        yield replace(Sheet.read(path, part="all"), title=path.name)
    if find_files(folder, [".ly"]):
        yield from read_lilypond(folder)


def load_sheets(folder: Path, cache: Path) -> list[Sheet]:
    """Read the sheets of a folder, with their files' names as titles, once into `cache`."""
    path = cache / f"sheets-{joblib.hash(str(folder))}.joblib"
    if not path.exists():
        sheets = list(_read_folder(folder))
        with atomic_write(path) as file:
            joblib.dump(sheets, file)
    return joblib.load(path)


def is_held_out(sheet: Sheet) -> bool:
    """Choose by the name. A name that begins with an opus number stands for the whole opus."""
    name = re.sub(r"^([0-9]{3}).*", r"\1", sheet.title)
    return zlib.crc32(name.encode()) % _HELD_OUT == 0


class _Repertoire:
    """Draws batches from several collections of pieces."""

    def __init__(
        self, folders: list[list[Piece]], shares: Sequence[float], batch_size: int
    ) -> None:
        self.pieces, self.batch_size = [p for pieces in folders for p in pieces], batch_size
        sizes = [np.sqrt([len(piece.notes) for piece in pieces]) for pieces in folders]
        chances = np.concatenate([s * n / n.sum() for s, n in zip(shares, sizes, strict=True)])
        kinds = np.array([piece.facts["kind"][0] for piece in self.pieces])
        chances *= np.maximum(np.bincount(kinds, chances) / chances.sum(), 0.1)[kinds] ** -_BALANCE
        self.chances = chances / chances.sum()

    def _play(self, rng: Generator) -> Labelled:
        if rng.random() < _LESSONS:
            return render(prepare(lesson(rng)), rng, _LESSONS_TO_A_CLICK)
        return render(self.pieces[rng.choice(len(self.pieces), p=self.chances)], rng)

    def __call__(self, rng: Generator) -> Example:
        return make_batch([self._play(rng) for _ in range(self.batch_size)], rng)


def main(argv: Sequence[str] | None = None) -> None:
    args = _parser().parse_args(argv)
    shares = args.shares or [1.0] * len(args.scores)
    if len(shares) != len(args.scores):
        raise ValueError(f"--shares needs a number for each of the {len(args.scores)} folders.")
    folders = [
        [
            prepare(sheet)
            for sheet in load_sheets(folder, args.output.parent)
            if len(sheet.notes) >= _FEWEST_NOTES
            and (sheet.notes["staff"] == 2).any()
            and not (args.exclude and re.search(args.exclude, sheet.title))
        ]
        for folder in args.scores
    ]
    kept, held = (
        [[p for p in pieces if is_held_out(p.sheet) == is_held] for pieces in folders]
        for is_held in (False, True)
    )
    if not any(kept):
        raise ValueError("The folders hold no piano music to learn from.")
    training = Batches(
        _Repertoire(kept, shares, args.batch_size), args.steps, args.seed, ahead=True
    )
    validation = None
    if any(held):
        draw = _Repertoire(held, shares, args.batch_size)
        validation = Batches(draw, _VALIDATION_BATCHES, args.seed, fixed=True)

    torch.manual_seed(args.seed)
    module = NotationNet()
    module.in_bfloat16 = args.bfloat16
    optimizer = module.make_optimizer(args.learning_rate)
    if args.start:
        module.load_state_dict(
            {name: torch.tensor(w) for name, w in read_weights(args.start).items()}
        )
    checkpoint = args.output.with_suffix(".checkpoint")
    options = {"max_epochs": args.epochs, "checkpoint": checkpoint, "verbose": 1}
    train(module, optimizer, training, validation, **options)
    # The module now has its best epoch by the validation loss, but the last one notates better.
    last = torch.load(checkpoint, weights_only=True)["module"]
    write_weights({name: weight.numpy() for name, weight in last.items()}, args.output)


if __name__ == "__main__":
    main()
