"""The ADMM patterns: other pianos, the paper's ablation, and the gain from screening."""

import time
from unittest import mock

import numpy as np

import skpiano as sk
from skpiano._utils import iter_blocks
from skpiano.metrics import onset_f1_score

from ._data import close_folds, fit, fit_afresh, maps, predict_folds, studio_folds
from ._measure import SCORES, isolated, run_parts, scores, table, timed
from ._peers import Transkun, is_installed


def pianos():
    rows = (
        [name, *scores(*predict_folds("admm", studio_folds(name)))]
        for name in ("studio-room", "studio-other")
    )
    table(["ADMM on", *SCORES], rows)


def ablation():
    """Table IV. Each row adds a term to those above it."""
    ((train, test),) = studio_folds()
    pipeline = fit("admm", train)
    X, model = pipeline["features"].transform(test.data), pipeline["model"]
    terms = ["sparsity", "variation", "monotone", "markov", "thresholding", "adaptive", "coupling"]
    defaults = model.get_params() | {"coupling": True}
    model.set_params(**{term: type(defaults[term])(0) for term in terms})

    def rows():
        for term in [None, *terms]:
            model.set_params(**({term: defaults[term]} if term else {}))
            direct, hmm = (
                scores(test.target, model.set_params(decoding=d).predict(X))
                for d in ("direct", "hmm")
            )
            yield f"+ `{term}`" if term else "KL and non-negativity", direct[0], hmm[0], direct[2]

    table(["Terms, on studio", "Onset F, direct", "Onset F, HMM", "With offset, direct"], rows())


def stages():
    """What the iterations of ADMM add to the screening that they start from."""
    settings = {
        "screening alone, `max_iter=0`": {"model__max_iter": 0},
        "and the convex stage": {"model__markov": False, "model__thresholding": False},
        "and the projected stage: the default": {},
    }
    rows = (
        [name, label, *scores(*predict_folds("admm", pairs, **params))]
        for name, pairs in (("close", close_folds()), ("studio", studio_folds()))
        for label, params in settings.items()
    )
    table(["Set", "Solver", *SCORES], rows)


def speed():
    ((train, test),) = studio_folds()
    model = fit("admm", train)
    excerpt, truth = sk.Audio.read(test.data[1]).crop(0, 10), test.target[1].crop(0, 10)
    runs = [timed(model.predict, [excerpt], repeat=3)]
    runs.append(timed(model.set_params(model__screening=False).predict, [excerpt]))
    rows = (
        [name, onset_f1_score([truth], found), f"{seconds:.2f}", f"{runs[1][0] / seconds:.0f}"]
        for name, (seconds, found) in zip(("default", "`screening=False`"), runs, strict=True)
    )
    table(["10 s of studio", "Onset F", "Seconds", "x dense"], rows)
    if is_installed("transkun"):
        model.set_params(model__screening=True)
        ours, theirs = (timed(m.predict, test.data[1:2])[0] for m in (model, Transkun()))
        table(
            ["30 s of studio", "Seconds", "x Transkun"],
            [["ADMM", f"{ours:.2f}", f"{theirs / ours:.0f}"], ["Transkun", f"{theirs:.1f}", 1]],
        )


def fitting():
    real = maps("disklavier", "*ENSTDkAm*")
    minutes = sum(notes.end for notes in real.target) / 60
    seconds, _, memory = isolated(fit_afresh, "admm", real)
    table(
        ["Minutes of annotated audio", "Seconds to fit", "Peak GB"],
        [[f"{minutes:.0f}", f"{seconds:.0f}", f"{memory:.2f}"]],
    )


def _predict(model, path):
    audio = sk.Audio.read(path, 16000)
    model.predict([(np.tile(audio.samples, round(600 / audio.duration)), audio.sr)])


def memory():
    ((train, test),) = studio_folds()
    seconds, _, peak = isolated(_predict, fit("admm", train), test.data[1])
    print(f"\nTen minutes of audio took {seconds:.0f} s and {peak:.2f} GB.")


def blocks():
    """The CPU time of each block in an hour that repeats the same five minutes."""
    ((train, test),) = studio_folds()
    model = fit("admm", train)
    music = np.vstack(model["features"].transform(test.data))
    hour = model["features"].transform(test.data[:1])[0].with_values(np.tile(music, (12, 1)))
    seconds = []

    def timed_blocks(*args):
        for block in iter_blocks(*args):
            start = time.process_time()
            yield block
            seconds.append(time.process_time() - start)

    start = time.process_time()
    with mock.patch("skpiano.methods.admm._stages.iter_blocks", timed_blocks):
        model["model"].predict([hour])
    rest = time.process_time() - start - sum(seconds)
    means = [f"{part.mean():.2f}" for part in np.array_split(seconds, 6)]
    spans = [f"{minute} to {minute + 10}" for minute in range(0, 60, 10)]
    table(["Minutes", *spans], [["Seconds for a block", *means]])
    print(f"\nBlocks took {min(seconds):.2f} to {max(seconds):.2f} s, and all else {rest:.0f} s.")


if __name__ == "__main__":
    run_parts(pianos, ablation, stages, speed, fitting, memory, blocks)
