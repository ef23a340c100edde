"""Record what a release lets its users rely on: its names, its model files and its pickles.

Run it once for each release, with that release installed:
``python tests/persistence/make_release.py``. The folders of earlier releases never change.
"""

import json
import pkgutil
import warnings
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np

import skpiano as sk
from skpiano import datasets, metrics, model_selection

HERE = Path(__file__).parent
FEW_BINS = {"features__n_bins": 24, "features__fmin": 130.8, "features__bins_per_octave": 12}
CONVNET = {**FEW_BINS, "model__max_epochs": 8, "model__validation_fraction": 0}
# The changes that make each preset small.
SMALL = {
    "admm": {
        "features__n_bins": 40,
        "features__fmax": 2000,
        "model__pattern_length": 0.1,
        "model__max_iter": 20,
        "model__tol": 0,
    },
    "lrnmd": {"features__n_bins": 64, "features__fmax": 3000},
    "msinmf": {
        "features__cqt__n_bins": 24,
        "features__cqt__fmin": 130.8,
        "features__cqt__bins_per_octave": 12,
        "features__stft__n_fft": 256,
        "features__stft__fmax": 700,
        "model__n_templates": 1,
        "model__epoch_size": 2048,
        "model__max_epochs": 1,
    },
    "gcos": {},
    "convnet": CONVNET,
    "refined": {
        **{f"estimator__{name}": value for name, value in CONVNET.items()},
        **{f"polyphony_estimator__{name}": value for name, value in FEW_BINS.items()},
    },
}
OWN_WEIGHTS = {
    "model__pretrained": False,
    "model__width": 4,
    "model__dilations": (1,),
    "model__max_epochs": 40,
    "model__learning_rate": 0.02,
    "model__onset_threshold": 0.15,
}


def coarsen(estimator):
    """Round all large arrays of weights to a few values, so that the files compress well."""
    for part in [*getattr(estimator, "named_steps", {}).values(), *vars(estimator).values()]:
        if hasattr(part, "get_params"):
            coarsen(part)
    for weight in getattr(estimator, "weights_", {}).values():
        if weight.size > 10_000:
            weight[...] = np.round(weight / weight.std()) * weight.std()
    return estimator


def models(X, y):
    found = {"pretrained": sk.make_transcriber()}
    for name, params in SMALL.items():
        found[name] = coarsen(sk.make_transcriber(name, **params).fit(X, y))
    found["own_weights"] = sk.make_transcriber(**OWN_WEIGHTS).fit(X, y)
    if hasattr(sk, "VotingTranscriber"):
        members = [(name, found[name]) for name in ("lrnmd", "gcos")]
        found["vote"] = sk.VotingTranscriber(members).fit(X, y)
        grid = {"model__threshold": [0.02, 0.1]}
        found["tuned"] = model_selection.TunedDecoderCV(found["lrnmd"], grid, cv=2).fit(X, y)
    return found


def other_objects(audio, notes):
    clip = [audio.crop(0, 0.5)]
    return {
        "audio": audio.crop(0, 0.01),
        "notes": notes,
        "log_features": sk.ERBTransformer(n_bins=16, compression="log").transform(clip)[0],
        "gcos_features": sk.GCoSTransformer(hop_length=2000).transform(clip)[0],
        "scorer": metrics.get_scorer("onset_f1"),
        "scores": metrics.onset_scores([notes], [notes]),
        "splitter": model_selection.CalibrationSplit(),
        "synthesizer": datasets.Synthesizer(16000, 0),
        "warning": sk.MissingKeysWarning("C4"),
    }


def public_names():
    found = [m.name for m in pkgutil.iter_modules(sk.__path__, "skpiano.") if "._" not in m.name]
    names = {name: getattr(import_module(name), "__all__", []) for name in ["skpiano", *found]}
    return {module: " ".join(listed) for module, listed in names.items()}


def write_json(path, entries):
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    (folder := HERE / f"release-{sk.__version__}").mkdir()
    pieces = datasets.make_pieces(8, duration=2, random_state=1)
    with np.load(HERE / "version1" / "input.npz") as stored:
        audio = sk.Audio(stored["samples"], 16000)
    # The networks also learn the input itself, so that small ones find some of its notes.
    truth = sk.make_transcriber().predict([audio])[0]
    expected = {}
    for name, model in models([*pieces.data, *[audio] * 4], [*pieces.target, *[truth] * 4]).items():
        sk.save(model, folder / f"{name}.skpiano")
        joblib.dump(model, folder / f"{name}.joblib", compress=("xz", 9))
        expected[name] = model.predict([audio])[0].to_frame().to_numpy().round(4).tolist()
    joblib.dump(other_objects(audio, truth), folder / "others.joblib", compress=("xz", 9))
    write_json(folder / "expected.json", expected)
    write_json(folder / "names.json", public_names())
