"""Pitch selection: the searches that gave its defaults, the paper's Table I, and its Figure 4."""

from itertools import product, starmap

import numpy as np
from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV

import skpiano as sk
from skpiano.metrics import frame_f1_score, frame_scores, get_scorer, onset_f1_score

from ._data import CLOSE, derived, excerpts, maps, subset
from ._measure import LEAD_IN, run_parts, table

RANGES = {"A1 to C7": (33, 96), "bass": (33, 47), "treble": (48, 96)}
# The spectrum is compressed far more than the GCoS, so it needs a threshold of its own.
BASELINE = {"source": "spectrum", "threshold": 0.5}


def search():
    """On seconds 30 to 60 of the close-microphone pieces; scores are reported on the first 30."""
    whole = maps("disklavier", CLOSE)
    audio = [sk.Audio.read(path).crop(30, 60) for path in whole.data]
    X = sk.make_transcriber("gcos", features__cut_spectrum=True)["features"].transform(audio)
    y, everything = [notes.crop(30, 60) for notes in whole.target], np.arange(len(X))
    scorer = get_scorer("frame_f1_pooled", pitch_range=RANGES["A1 to C7"])
    grid = {"n_subharmonics": [2, 4], "octave_ratio": [0, 0.8], "agreement": [0.2, 0.3, 0.5]}
    for source, thresholds in (("gcos", [0.15, 0.2, 0.25, 0.3]), ("spectrum", [0.4, 0.5, 0.6])):
        model, options = sk.PitchSelectionTranscriber(source=source), {"threshold": thresholds}
        found = GridSearchCV(model, grid | options, scoring=scorer, cv=[(everything, everything)])
        print(source, found.fit(X, y).best_params_, f"{found.best_score_:.3f}")


def preset():
    """The choice of the preset's `cut_spectrum` and `n_subharmonics`, away from the scored sets."""
    sets = {
        "close, 30 to 60 s": excerpts(maps("disklavier", CLOSE), 30, 60),
        "software": excerpts(subset(maps("software"), slice(None, None, 4)), 0, 30),
    }

    def row(name, cut, n_subharmonics):
        model = sk.make_transcriber(
            "gcos", features__cut_spectrum=cut, model__n_subharmonics=n_subharmonics
        )
        X, y = model["features"].transform(sets[name].data), sets[name].target
        notes = model["model"].predict(X)
        runs = model["model"].set_params(strike_threshold=None).predict(X)
        onsets = onset_f1_score(y, notes, lead_in=LEAD_IN)
        return name, cut, n_subharmonics, onsets, frame_f1_score(y, notes), frame_f1_score(y, runs)

    header = ["Set", "`cut_spectrum`", "`n_subharmonics`", "Onset F", "Frame F", "Without strikes"]
    table(header, starmap(row, product(sets, (True, False), (2, 4))))


def _pooled(data, model):
    """The scores in each of RANGES."""
    found = model.predict(data.data)
    return [
        frame_scores(data.target, found, average="pooled", pitch_range=r) for r in RANGES.values()
    ]


def published():
    """Table I, and what becomes of it if the transforms are padded or the spectrum is cut."""
    data = derived("real30", CLOSE)
    padded, cut = {"features__n_fft": 22050}, {"features__cut_spectrum": True}
    readings = {"`paper=True`": {}, "padded to 2 Hz": padded, "cut": cut, "both": padded | cut}

    def row(name):
        whole, bass, treble = _pooled(
            data, sk.make_transcriber("gcos", paper=True, **readings[name])
        )
        return name, whole.f1, *bass[:2], *treble[:2]

    header = ["On close, pooled", "F", "Bass P", "Bass R", "Treble P", "Treble R"]
    table(header, [("Table I", 0.694, 0.641, 0.487, 0.706, 0.720), *map(row, readings)])


def accuracy():
    data = derived("real30", CLOSE)
    models = {
        "GCoS": sk.make_transcriber("gcos", model__strike_threshold=None),
        "spectrum": sk.make_transcriber("gcos", model__strike_threshold=None),
        "GCoS, as published": sk.make_transcriber("gcos", paper=True),
        "spectrum, as published": sk.make_transcriber("gcos", paper=True, model__source="spectrum"),
    }
    models["spectrum"]["model"].set_params(**BASELINE)

    def row(name):
        pooled = _pooled(data, models[name])
        return name, *pooled[0], pooled[1].f1, pooled[2].f1

    table(["On close, A1 to C7, pooled", "P", "R", "F", "Bass F", "Treble F"], map(row, models))


def noise():
    data, levels = derived("real30", CLOSE), [30, 25, 20, 15, 10, 5, 0]
    front_end = sk.make_transcriber("gcos")["features"]
    scorer = get_scorer("frame_f1_pooled", pitch_range=RANGES["A1 to C7"])
    curves = {"GCoS": [], "spectrum": []}
    for snr in levels:
        X = front_end.transform(sk.PinkNoiseTransformer(snr).transform(data.data))
        for curve, params in zip(curves.values(), ({}, BASELINE), strict=True):
            curve.append(scorer(sk.PitchSelectionTranscriber(**params), X, data.target))
    ax = Figure(figsize=(5.5, 3.2), layout="constrained").subplots()
    for (name, curve), style in zip(curves.items(), ("o-", "s--"), strict=True):
        ax.plot(levels, curve, style, label=name)
    ax.set(xlabel="Signal to pink noise (dB)", ylabel="Frame F", xlim=(31, -1))
    ax.grid(color="0.9")
    ax.legend()
    ax.figure.savefig("gcos_noise.png", dpi=110)
    print("\nWrote gcos_noise.png.")


if __name__ == "__main__":
    run_parts(search, preset, published, accuracy, noise)
