"""What each release wrote and exported goes on working. `make_release.py` recorded it."""

import json
import pickle
import warnings
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

import skpiano as sk
from skpiano.metrics import onset_f1_score
from skpiano.presets import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("release-*"))
MODELS = [path for folder in RELEASES for path in sorted(folder.glob("*.skpiano"))]
with np.load(HERE / "version1" / "input.npz") as stored:
    AUDIO = sk.Audio(stored["samples"], 16000)


def recorded(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


@pytest.mark.parametrize("suffix", [".skpiano", ".joblib"])
@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_models_give_the_notes_that_they_gave(path, suffix):
    model = (sk.load if suffix == ".skpiano" else joblib.load)(path.with_suffix(suffix))
    found, expected = model.predict([AUDIO])[0], recorded(path.parent, "expected")[path.stem]
    assert len(expected) > 0
    if path.stem == "pretrained":  # it holds no weights, and so gets those of this release
        assert onset_f1_score([sk.Notes(*np.transpose(expected))], [found]) > 0.75
    else:
        np.testing.assert_allclose(found.to_frame(), expected, atol=2e-3)
    assert repr(clone(model)) == repr(model)  # no parameter that was added since is missing


@pytest.mark.parametrize("name", METHODS)
def test_the_halves_of_every_preset_give_its_notes_and_so_does_a_vote_of_one(name):
    model = sk.load(RELEASES[-1] / f"{name}.skpiano")
    expected = model.predict([AUDIO])[0]
    assert len(expected) > 0
    assert sk.decode(model, pickle.loads(pickle.dumps(sk.listen(model, [AUDIO]))))[0] == expected
    found = sk.VotingTranscriber([("only", FrozenEstimator(model))]).fit([AUDIO]).predict([AUDIO])
    assert found[0] == expected
    np.testing.assert_array_equal(found[0].pedal, expected.pedal)
    assert not np.isnan(found[0].confidence).all()


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_other_pickles_open_whole(folder):
    stored = joblib.load(folder / "others.joblib")
    notes = stored["notes"]
    assert notes.crop(0, 9).sorted() == notes
    assert list(notes.to_frame()) == ["onset", "offset", "pitch", "velocity"]
    assert stored["audio"].duration == pytest.approx(0.01)
    assert stored["scores"] == (1, 1, 1)
    if tuple(map(int, sklearn.__version__.split(".")[:2])) == (1, 9):  # which pickled its insides
        assert stored["scorer"](sk.make_transcriber(), [AUDIO], [notes]) > 0.75
    assert type(stored["splitter"]) is sk.model_selection.CalibrationSplit
    assert type(stored["warning"]) is sk.MissingKeysWarning
    assert stored["synthesizer"].sr == 16000
    fresh = sk.ERBTransformer(n_bins=16, compression="log").transform([AUDIO.crop(0, 0.5)])[0]
    np.testing.assert_equal(stored["log_features"].spec, fresh.spec)
    assert stored["gcos_features"].scale == sk.GCoSTransformer().transform([AUDIO])[0].scale


@pytest.mark.parametrize(
    ("module", "names"),
    [
        pytest.param(module, names, id=f"{folder.name}-{module}")
        for folder in RELEASES
        for module, names in recorded(folder, "names").items()
    ],
)
def test_released_names_can_be_imported(module, names):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        missing = {name for name in names.split() if not hasattr(import_module(module), name)}
    assert not missing


def test_a_program_that_trains_the_network_of_the_first_release_still_runs():
    torch = pytest.importorskip("torch")
    with pytest.warns(FutureWarning, match="is deprecated"):
        from skpiano.harmonic_net import (
            HarmonicNet,
            fit_readout,
            harmonic_bins,
            make_targets,
            vary_level,
        )

        from skpiano.base import final_step

    features = final_step(sk.make_transcriber(), [AUDIO])[1][0]
    targets = make_targets(sk.Notes([0.5], [1], [60], [100]), 50, len(features))
    torch.manual_seed(0)
    module = HarmonicNet(harmonic_bins(features.frequencies, features.modalities), 4, (1,))
    inputs = torch.tensor(vary_level(features.values[None], np.random.default_rng(0)))
    optimizer, losses = module.make_optimizer(0.01), []
    for _ in range(4):
        optimizer.zero_grad()
        losses.append(module.loss(module(inputs), torch.tensor(targets[None])))
        losses[-1].backward()
        optimizer.step()
    assert losses[-1] < losses[0]
    fit_readout(module, [(features.values, targets)])
    assert module.readout[1:].any()
