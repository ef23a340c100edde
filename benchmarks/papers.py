"""Each paper's figure beside ours with ``paper=True`` and by default, on the nearest data.

The published ADMM model and the published ConvNet are far too slow for their full sizes, so each
runs with the cuts that are named below. `convnet` still trains for two core-hours.
"""

import numpy as np
import torch
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import f1_score
from sklearn.utils import Bunch

import skpiano as sk
from skpiano.metrics import frame_f1_score, frame_scores, onset_f1_score

from ._chords import judged_frames, training_features
from ._data import CLOSE, close_folds, derived, excerpts, fit, maps, memory, predict_folds, subset
from ._measure import run_parts, table, without_lead_in

HEADER = ["Method", "Measure", "Paper", "`paper=True`", "Default"]
SHORT_ADMM = {"model__pattern_length": 1.0, "model__max_iter": 100, "model__threshold": "auto"}
ADMM_EXCERPT = 20, 23  # seconds
SHORT_TRAINING = {"model__max_epochs": 8, "model__checkpoint": memory.location, "model__verbose": 1}


def _published(method, **params):
    return sk.make_transcriber(method, paper=True, **params)


def gcos():
    data = derived("real30", CLOSE)
    published, default = (
        model.predict(data.data) for model in (_published("gcos"), sk.make_transcriber("gcos"))
    )

    def score(found, which=slice(None)):
        pair = data.target[which], found[which]
        return frame_scores(*pair, average="pooled", pitch_range=(33, 96)).f1

    row = "gcos", "frame F on close, A1 to C7, pooled", 0.694, score(published), score(default)
    table(HEADER, [row])
    draws = np.random.default_rng(0).integers(len(published), size=(400, len(published)))
    low, high = np.percentile([score(published, which) for which in draws], [5, 95])
    print(f"\nWith `paper=True`, 90 % of resampled sets score {low:.3f} to {high:.3f}.")


def lrnmd():
    def row(name, figure, **params):
        models = _published("lrnmd", **params), sk.make_transcriber("lrnmd", **params)
        scores = (frame_f1_score(*predict_folds(model, close_folds())) for model in models)
        return name, "frame F on close", figure, *scores

    table(HEADER, [row("lrnmd", 0.735), row("lrnmd, `alpha=0`", 0.713, model__alpha=0)])


def _admm_scores(model, **params):
    """The pooled onset F at 50 and at 100 ms on short excerpts. `params` are set after fitting."""
    pairs = [(train, excerpts(test, *ADMM_EXCERPT)) for train, test in close_folds()]
    true, found = without_lead_in(*predict_folds(model, pairs, **params))
    return [onset_f1_score(true, found, average="pooled", onset_tolerance=t) for t in (0.05, 0.1)]


def admm():
    """The last stage changes only the lengths of notes, so it is left out."""
    ours = _admm_scores(_published("admm", **SHORT_ADMM), model__coupling=False)
    default = _admm_scores(sk.make_transcriber("admm"))
    measures = "onset F on 3 s of close, pooled", "the same at 100 ms"
    rows = zip(measures, (0.89, 0.95), ours, default, strict=True)
    table(HEADER, (["admm", *row] for row in rows))


def admm_terms():
    """Table IV on the dense problem. Each row adds a term to those above it."""
    terms = {"sparsity": 0.74, "variation": 0.90, "markov": 0.94, "thresholding": 0.95}
    published = _published("admm")["model"].get_params()
    params = {f"model__{term}": type(published[term])(0) for term in [*terms, "coupling"]}

    def score():
        return _admm_scores(_published("admm", **SHORT_ADMM), **params)[1]

    def rows():
        yield "KL and non-negativity", 0.31, score()
        for term, figure in terms.items():
            params[f"model__{term}"] = published[term]
            yield f"+ `{term}`", figure, score()
        params["model__sparsity"] = 0.1
        yield "with the printed `sparsity=0.1`", 0.95, score()

    table(["Onset F at 100 ms", "Paper", "Ours"], rows())


@memory.cache
def _chord_scores(pipeline, sizes):
    """The pooled F of the keys in the judged frames, for chords of each size."""
    model = pipeline["model"].fit(*training_features(pipeline["features"]))
    tests = (judged_frames(pipeline["features"], size) for size in sizes)
    return [f1_score(keys, model.predict(frames), average="micro") for frames, keys in tests]


def msinmf():
    figures = {2: 0.971, 4: 0.901, 6: 0.837}
    models = _published("msinmf"), sk.make_transcriber("msinmf")
    scores = [_chord_scores(model, list(figures)) for model in models]
    rows = zip(figures, figures.values(), *scores, strict=True)
    table(HEADER, (["msinmf", f"F on chords of {size}", *row] for size, *row in rows))


def _summed_codes(model, frames):
    """Add up each key's codes, over its atoms and both modalities."""
    return model.transform(frames).reshape(len(frames), 2, 88, -1).sum(axis=(1, 3))


def msinmf_readings():
    """What keeps the published form from the paper's figures, with four atoms for each key.

    The last column replaces the detectors by one threshold, which is chosen on chords of seven.
    """
    n_atoms = 88 * 4
    small = {"n_templates": 4, "incoherence": 1.32 / (n_atoms * (n_atoms - 1)), "max_epochs": 3}
    small["init_steps"] = 200
    front_end = _published("msinmf")["features"]
    tests = {size: judged_frames(front_end, size) for size in (2, 4, 6, 7)}

    def row(name, sets=("train",), **params):
        parts = [training_features(front_end, part) for part in sets]
        X, y = ([item for part in side for item in part] for side in zip(*parts, strict=True))
        model = _published("msinmf")["model"].set_params(**small | params).fit(X, y)
        sums = {size: _summed_codes(model, tests[size][0]) for size in (6, 7)}

        def score(size, found):
            return f1_score(tests[size][1], found, average="micro")

        threshold = max(np.geomspace(0.01, 30, 60), key=lambda t: score(7, sums[7] > t))
        detected = (score(size, model.predict(tests[size][0])) for size in (2, 4, 6))
        return name, *detected, score(6, sums[6] > threshold)

    def rows():
        yield row("the baseline")
        yield row("10 steps of dictionary learning", init_steps=10)
        yield row("five times as many epochs", head_epochs=40, max_epochs=15)
        yield row("single notes of nine pianos", ("train", "others"))
        yield row("`incoherence` as printed", incoherence=1.32)
        yield row("`floor` as printed, for 64-bit numbers", floor=2.0**-52)
        yield row("`mixtures=0.9`", mixtures=0.9)

    table(["Published MPENet, with four atoms", "P2", "P4", "P6", "P6 by summed codes"], rows())


def _trained_convnet(software):
    """The products are computed in bfloat16 if the processor has that type, which is faster."""
    again = derived("software-again")
    train = Bunch(data=[*software.data, *again.data], target=[*software.target, *again.target])
    with torch.autocast("cpu", enabled=torch.cpu._is_avx512_bf16_supported(), cache_enabled=False):
        return fit(_published("convnet", **SHORT_TRAINING), train)


def convnet():
    """Fitted on software pianos and scored on the real one of MAPS, as in the paper."""
    train, test = maps("software"), derived("real30")
    network, refiner = _trained_convnet(train), _published("refined")
    counter = refiner.polyphony_estimator.set_params(model__max_epochs=1)
    counter = fit(counter, subset(train, slice(None, None, 2)))
    refiner.set_params(
        estimator=FrozenEstimator(network), polyphony_estimator=FrozenEstimator(counter)
    )
    published = {"convnet": network, "refined": refiner.fit(train.data, train.target)}

    def row(method, figure):
        found = (model.predict(test.data) for model in (published[method], fit(method, train)))
        scores = (frame_f1_score(test.target, notes, average="pooled") for notes in found)
        return method, "frame F on real30, pooled", figure, *scores

    table(HEADER, (row(*pair) for pair in (("convnet", 0.658), ("refined", 0.657))))


if __name__ == "__main__":
    run_parts(gcos, lrnmd, admm, admm_terms, msinmf, msinmf_readings, convnet)
