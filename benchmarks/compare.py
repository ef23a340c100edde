"""Every method beside the installed peers: accuracy, speed and peak memory.

On the built-in sets, it also draws accuracy against speed into ``comparison.png``.
"""

import argparse
import sys
import tempfile
from typing import NamedTuple

from matplotlib.figure import Figure

import skpiano as sk
from skpiano.datasets import load_maestro, load_maps, load_recordings
from skpiano.presets import METHODS

from ._data import CLOSE, close_folds, concert, derived, fit, folds, maps, studio_folds, subset
from ._measure import (
    EXPRESSION,
    SCORES,
    expression_scores,
    isolated,
    scores,
    table,
    timed,
    without_lead_in,
)
from ._peers import PEERS, is_installed

UNFITTED = {
    "pretrained": "other pianos",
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
    unheard = {"concert": concert(), "real30": derived("real30")}
    if method in ("convnet", "refined"):  # they need more music than one piano's set has
        software = maps("software")
        tests = unheard | {"close": derived("real30", CLOSE), "studio": studio}
        yield from ((name, "software", [(software, test)]) for name, test in tests.items())
    else:
        yield from ((name, "studio's notes", [(notes, test)]) for name, test in unheard.items())
        yield "close", "the other pieces", close
        yield "studio", "studio's notes", [(notes, studio)]


def transcribe(model, paths):
    """The seconds and the notes for each file, after a few seconds have warmed the model up."""
    model = PEERS[model]() if isinstance(model, str) else model
    with tempfile.TemporaryDirectory() as scratch:
        sk.Audio.read(paths[0]).crop(0, 3).write(f"{scratch}/start.wav")
        model.predict([f"{scratch}/start.wav"])
    return [timed(model.predict, [path]) for path in paths]


class Run(NamedTuple):
    """One file, as one model transcribed it."""

    notes: sk.Notes
    duration: float  # seconds of audio
    seconds: float
    memory: float  # GB


def run(model, paths):
    _, outcomes, peak = isolated(transcribe, model, paths)
    return [
        Run(notes, sk.Audio.read(path, 1000).duration, seconds, peak)
        for path, (seconds, (notes,)) in zip(paths, outcomes, strict=True)
    ]


class Result(NamedTuple):
    """One method on all the sets."""

    method: str
    onset_f: dict  # by the name of the set
    details: list  # a row of the other scores for each set
    speed: float  # seconds of audio in a second
    memory: float  # GB


def measure(args, method):
    runs, onset_f, details = {}, {}, []
    for name, source, pairs in protocols(args, method):
        true, found = [], []
        for train, test in pairs:
            if method in UNFITTED:  # one model serves all sets, so a file in two is run only once
                model = method if method in PEERS else sk.make_transcriber(method)
                paths = [path for path in test.data if path not in runs]
            else:
                step = -(-len(train.data) // args.max_train)
                model, paths = fit(method, subset(train, slice(None, None, step))), list(test.data)
            if paths:
                runs.update(zip(paths, run(model, paths), strict=True))
            true += list(test.target)
            found += [runs[path].notes for path in test.data]
        if name == "concert":  # its clips begin in the middle of the music
            true, found = without_lead_in(true, found)
        onset_f[name], *others = *scores(true, found), *expression_scores(true, found)
        details.append([method, name, UNFITTED.get(method, source), *others])
        print(f"{method} on {name}: onset F {onset_f[name]:.3f}", file=sys.stderr)
    _, duration, seconds, memory = zip(*runs.values(), strict=True)
    return Result(method, onset_f, details, sum(duration) / sum(seconds), max(memory))


def report(results):
    first = results[0]

    def summary(result):
        ratio = result.speed / first.speed
        costs = f"{result.speed:.3g}", f"{ratio:.2g}", f"{result.memory:.2f}"
        return result.method, *result.onset_f.values(), *costs

    header = ["Onset F", *first.onset_f, "x real time", f"x {first.method}", "Peak GB"]
    table(header, map(summary, results))
    details = (row for result in results for row in result.details)
    table(["Method", "Set", "Fitted on", *SCORES[1:], *EXPRESSION], details)


def draw(results, path):
    titles = {"concert": "Grands in halls (concert)", "close": "An upright from nearby (close)"}
    left, right = {"xytext": (-6, 0), "ha": "right"}, {"xytext": (6, 0), "ha": "left"}
    above = {"xytext": (2, 11), "ha": "right"}
    crowded = {"refined": left | {"xytext": (-4, 5)}, "msinmf": left, "convnet": above}
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    for ax, (name, title) in zip(axes, titles.items(), strict=True):
        for result in results:
            place, is_peer = (result.speed, result.onset_f[name]), result.method in PEERS
            ax.plot(*place, "s" if is_peer else "o", color="0.45" if is_peer else "C0")
            side = crowded.get(result.method, right)
            ax.annotate(
                result.method, place, textcoords="offset points", va="center", size=8.5, **side
            )
        ax.set(title=title, xscale="log", xlabel="Speed, in multiples of real time")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.grid(color="0.92")
    speeds = [result.speed for result in results]
    axes[0].set(ylabel="Onset F-measure", xlim=(min(speeds) / 1.6, 4 * max(speeds)))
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
    results = [measure(args, method) for method in args.methods]
    report(results)
    if not (args.recordings or args.maps or args.maestro):
        draw(results, "comparison.png")
