import numpy as np
import pytest
import torch

import skpiano as sk
from skpiano.datasets import make_chords
from skpiano.methods.polyphony._augmentation import HISTORY, augment
from skpiano.methods.polyphony._networks import PatchNet


def count_weights(n_images, convolutions, n_flat, n_hidden, n_outputs):
    """Each convolution is its channels and the cells of its kernel, and is then normalised."""
    total, n_in = 2 * n_images, n_images
    for n_out, n_cells in convolutions:
        total, n_in = total + n_out * (n_in * n_cells + 2), n_out
    return total + n_in * n_flat * n_hidden + (n_hidden + 1) * n_outputs


CONVNET = [(32, 9), (32, 9), (64, 3)]
DENSE_NORM = 2 * 512  # only the ConvNet normalises its hidden layer


@pytest.mark.parametrize(
    ("architecture", "shape", "n_outputs", "size", "low", "high"),
    [
        ("convnet", (5, 264), 88, count_weights(1, CONVNET, 64, 512, 88) + DENSE_NORM, 2150, 2170),
        ("convnet", (5, 264), 6, count_weights(1, CONVNET, 64, 512, 6) + DENSE_NORM, 2114, 2120),
        ("cqt", (5, 264), 6, count_weights(1, [(8, 72), (16, 72), (16, 36)], 50, 264, 6), 79, 287),
        (
            "folded",
            (1, 144),
            6,
            count_weights(1, [(16, 12), (16, 12), (32, 12)], 18, 144, 6),
            47,
            107,
        ),
        (
            "folded3d",
            (5, 144),
            6,
            count_weights(1, [(8, 36), (16, 36), (16, 36)], 90, 144, 6),
            220,
            394,
        ),
    ],
)
def test_sizes_are_those_of_their_layers_and_near_table_2(
    architecture, shape, n_outputs, size, low, high
):
    """The table gives thousands of weights, over a wide range of kernels and classes."""
    net = PatchNet(architecture, None, shape, n_outputs)
    assert 1000 * low < sum(weight.numel() for weight in net.parameters()) == size < 1000 * high
    assert net(torch.rand(2, *shape)).shape == (2, n_outputs)


def test_transposed_patches_keep_their_labels():
    spec = (
        sk.LogFrequencyTransformer(win_length=512, n_bins=264, compression="log")
        .transform([np.zeros(1)])[0]
        .spec
    )
    patches, rolls = np.zeros((40, HISTORY + 1, 264), "f4"), np.zeros((40, 88), bool)
    patches[..., 120], rolls[:, 40] = 1, True
    patches, rolls = augment(patches, rolls, spec, np.random.default_rng(0))
    np.testing.assert_array_equal(patches[:, 0].argmax(axis=1), 3 * rolls.argmax(axis=1))
    assert set(rolls.argmax(axis=1)) == set(range(37, 44))


@pytest.fixture(scope="module")
def chords():
    data = make_chords(
        160, polyphony=(1, 3), pitch_range=(60, 71), duration=0.6, release=0, random_state=0
    )
    front_end = sk.LogFrequencyTransformer(
        hop_length=800,
        win_length=2048,
        fmin=220,
        n_bins=30,
        bins_per_octave=12,
        norm="max",
        compression="log",
        floor=0.02,
    )
    return front_end.transform(data.data), data.target


def test_convnet_learns_keys(chords):
    X, y = chords
    model = sk.ConvNetTranscriber(max_epochs=4, batch_size=32, augment=False, random_state=0)
    # Patches that lie one frame off their labels give 0.88.
    assert model.fit(X[:140], y[:140]).score(X[140:], y[140:]) > 0.92
    assert "valid_loss" in model.history_[0]
    assert not len(model.predict([X[0].with_values(0 * X[0])])[0])


def test_polyphony_is_learned_from_notes(chords):
    X, y = chords
    model = sk.PolyphonyEstimator(
        n_classes=3,
        kernel_size=(3, 5),
        max_epochs=6,
        batch_size=32,
        class_weight="balanced",
        random_state=0,
    )
    assert model.fit(X[:50], y[:50]).score(X[50:], y[50:]) > 0.8
    assert model.class_weight_[1] > model.class_weight_[0]
    assert set(np.concatenate(model.predict(X[50:]))) == {0, 1, 2}
    np.testing.assert_allclose(model.predict_proba(X[:1])[0].values.sum(axis=1), 1, rtol=1e-5)


@pytest.mark.parametrize("architecture", ["folded", "folded3d"])
def test_folded_models_need_folded_features(architecture, chords, pieces):
    model = sk.PolyphonyEstimator(architecture=architecture, context=1, max_epochs=1)
    with pytest.raises(ValueError, match="needs the output of FoldedCQTTransformer"):
        model.fit(*chords)
    X = sk.FoldedCQTTransformer(bins_per_octave=36).transform(pieces.data[:1])
    assert model.fit(X, pieces.target[:1]).predict(X)[0].shape == (len(X[0]),)


def test_labels_that_are_not_degrees_and_features_that_are_not_folded_are_refused(pieces):
    frames = np.random.default_rng(0).random((12, 16))
    model = sk.PolyphonyEstimator(max_epochs=1).fit(frames, [1, 2, 3] * 4)
    with pytest.raises(ValueError, match="not the degrees from 0"):
        model.predict([sk.Features(frames, 50)])
    X = sk.ERBTransformer(n_bins=144).transform(pieces.data)
    with pytest.raises(ValueError, match="FoldedCQTTransformer"):
        sk.PolyphonyEstimator(architecture="folded").fit(X, pieces.target)
