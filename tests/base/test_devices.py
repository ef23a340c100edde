import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import TUNE, play, small_pipelines

import skpiano as sk

VERSION_1 = Path(__file__).parents[1] / "persistence" / "version1"
ABSENT = "cuda:99"  # no machine has it, with a GPU or without
NETWORKS = [
    "ConvNetTranscriber",
    "HarmonicNetTranscriber",
    "MSINMFClassifier",
    "PolyphonyEstimator",
    "RecurrentSmoother",
]


def moved_to(device, model):
    return model.set_params(**{n: device for n in model.get_params() if n.endswith("device")})


@pytest.mark.parametrize("name", NETWORKS)
def test_a_model_saved_on_a_gpu_runs_on_the_cpu(name, tmp_path):
    model, audio = sk.load(VERSION_1 / f"{name}.skpiano"), [play(TUNE).crop(0, 1.2)]
    expected = model.predict(audio)[0]
    sk.save(moved_to(ABSENT, model), tmp_path / "model")
    for loaded in sk.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        with pytest.warns(UserWarning, match="'cuda:99' is not available here, so the CPU is used"):
            assert np.all(loaded.predict(audio)[0] == expected)


def test_fitting_falls_back_too_and_a_wrong_name_is_an_error(pieces):
    model = small_pipelines()["PolyphonyEstimator"]
    expected = model.fit(pieces.data, pieces.target)[-1].history_[0]["train_loss"]
    with pytest.warns(UserWarning, match="so the CPU is used"):
        moved_to(ABSENT, model).fit(pieces.data, pieces.target)
    assert model[-1].history_[0]["train_loss"] == expected
    with pytest.raises(ValueError, match=r"device must name a torch device.*'gpu'"):
        moved_to("gpu", model).predict(pieces.data)
