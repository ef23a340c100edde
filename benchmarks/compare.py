"""Every method beside the installed peers: accuracy, speed and peak memory, in one table.

On the built-in sets, it also draws accuracy against speed into ``comparison.png``.
"""

import argparse
import tempfile
from typing import NamedTuple

from matplotlib.figure import Figure

import skpiano as sk
from skpiano.datasets import load_maestro, load_maps, load_recordings
from skpiano.presets import METHODS

from ._data import close_folds, concert, fit, folds, maps, studio_folds, subset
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
    else:
        yield from _built_in_sets(method)


def _built_in_sets(method):
    ((notes, studio),), close = studio_folds(), close_folds()
    if method in ("convnet", "refined"):  # they need more music than one piano's set has
        software = maps("software")
        yield "concert", "software", [(software, concert())]
        yield "close", "software", [(software, test) for _, test in close]
        yield "studio", "software", [(software, studio)]
    else:
        yield "concert", "another piano's single notes", [(notes, concert())]
        yield "close", "the other pieces", close
        yield "studio", "its single notes", [(notes, studio)]


def transcribe(model, paths):
    """Seconds from files to notes, after a few seconds have warmed the model up; and the notes."""
    model = PEERS[model]() if isinstance(model, str) else model
    with tempfile.TemporaryDirectory() as scratch:
        sk.Audio.read(paths[0]).crop(0, 3).write(f"{scratch}/start.wav")
        model.predict([f"{scratch}/start.wav"])
    return timed(model.predict, paths)


class Result(NamedTuple):
    method: str
    set: str
    fitted_on: str
    scores: list
    speed: float  # seconds of audio in a second
    memory: float  # GB


def measure(args, method, name, source, pairs):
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
    fitted_on = UNFITTED.get(method, source)
    return Result(method, name, fitted_on, scores(true, found), duration / seconds, memory)


def rows(args, results):
    """Yield the rows of the table as they are measured, and keep them in `results`."""
    for method in args.methods:
        for protocol in protocols(args, method):
            result = measure(args, method, *protocol)
            results.append(result)
            first = next(other for other in results if other.set == result.set)
            ratio = result.speed / first.speed
            costs = f"{result.speed:.3g}", f"{ratio:.2g}", f"{result.memory:.2f}"
            yield *result[:3], *result.scores, *costs


def draw(results, path):
    titles = {"concert": "Concert grands, never heard before", "close": "An upright, calibrated"}
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        for result in (result for result in results if result.set == name):
            place, is_peer = (result.speed, result.scores[0]), result.method in PEERS
            ax.plot(*place, "s" if is_peer else "o", color="0.45" if is_peer else "C0")
            ax.annotate(result.method, place, xytext=(5, -3), textcoords="offset points", size=9)
        ax.set(title=title, xscale="log", xlabel="Speed, in multiples of real time")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.margins(x=0.18)
        ax.grid(color="0.92")
    axes[0].set_ylabel("Onset F-measure")
    figure.savefig(path, dpi=110)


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
    results = []
    table(["Method", "Set", "Fitted on", *SCORES, *speeds], rows(args, results))
    if not (args.recordings or args.maps or args.maestro):
        draw(results, "comparison.png")
