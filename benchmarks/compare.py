"""Every method beside the installed peers: accuracy, speed and peak memory, in one table."""

import argparse
import tempfile

import skpiano as sk
from skpiano.datasets import load_maestro, load_maps, load_recordings
from skpiano.presets import METHODS

from ._data import close_folds, fit, folds, maps, studio_folds, subset
from ._measure import SCORES, isolated, scores, table, timed
from ._peers import PEERS, is_installed

UNFITTED = {
    "pretrained": "generated music",
    "gcos": "nothing",
    "basic-pitch": "its authors' data",
    "transkun": "MAESTRO",
}


def protocols(args, method):
    """Yield a set's name, what the method is fitted on, and the pairs of training and test sets."""
    if args.recordings:
        data = load_recordings(args.recordings)
        yield "recordings", "the other pieces", folds(data, data)
    elif args.maps:
        pair = [load_maps(args.maps, split=split, n_jobs=-1) for split in ("train", "test")]
        yield "MAPS", "the software pianos", [pair]
    elif args.maestro:
        pair = [load_maestro(args.maestro, split=split, n_jobs=-1) for split in ("train", "test")]
        yield "MAESTRO", "the training split", [pair]
    elif method in ("convnet", "refined"):
        for name, pairs in (("close", close_folds()), ("studio", studio_folds())):
            yield name, "software", [(maps("software"), test) for _, test in pairs]
    else:
        yield "close", "the other pieces", close_folds()
        yield "studio", "88 single notes", studio_folds()


def transcribe(model, paths):
    """Seconds from files to notes, after a few seconds have warmed the model up; and the notes."""
    model = PEERS[model]() if isinstance(model, str) else model
    with tempfile.TemporaryDirectory() as scratch:
        sk.Audio.read(paths[0]).crop(0, 3).write(f"{scratch}/start.wav")
        model.predict([f"{scratch}/start.wav"])
    return timed(model.predict, paths)


def rows(args):
    baseline = {}
    for method in args.methods:
        for name, source, pairs in protocols(args, method):
            true, found, seconds, memory, duration = [], [], 0, 0, 0
            for train, test in pairs:
                if method in UNFITTED:
                    model = method if method in PEERS else sk.make_transcriber(method)
                else:
                    step = -(-len(train.data) // args.max_train)
                    model = fit(method, subset(train, slice(None, None, step)))
                _, (spent, notes), peak = isolated(transcribe, model, list(test.data))
                true, found = [*true, *test.target], [*found, *notes]
                seconds, memory = seconds + spent, max(memory, peak)
                duration += sum(sk.Audio.read(path, 1000).duration for path in test.data)
            ratio = baseline.setdefault(name, seconds) / seconds
            speed = f"{duration / seconds:.3g}", f"{ratio:.2g}", f"{memory:.2f}"
            yield method, name, UNFITTED.get(method, source), *scores(true, found), *speed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group().add_argument
    choice("--recordings", help="any folder of annotated recordings: three folds by piece")
    choice("--maps", help="a copy of MAPS: configuration 2")
    choice("--maestro", help="a copy of MAESTRO: its published split")
    known = [*filter(is_installed, PEERS), *METHODS]
    parser.add_argument("--methods", nargs="+", choices=known, default=known)
    parser.add_argument("--max-train", type=int, default=100, help="recordings to fit on")
    args = parser.parse_args()
    speeds = ["x real time", f"x {args.methods[0]}", "Peak GB"]
    table(["Method", "Set", "Fitted on", *SCORES, *speeds], rows(args))
