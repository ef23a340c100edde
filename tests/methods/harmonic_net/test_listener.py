"""The path that predicts without torch, against the torch module that is trained."""

import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_limits

import skpiano as sk
from skpiano.datasets import make_pieces
from skpiano.methods.harmonic_net import DILATIONS, JUDGE_DEPTH, WIDTH, HarmonicNet, _scanner_fast
from skpiano.methods.harmonic_net._listener import Heard, Listener


@pytest.fixture(scope="module")
def features():
    audio = make_pieces(1, duration=12.05, random_state=3).data
    return sk.LogFrequencyTransformer(norm="max").transform(audio)[0]


def listener():
    return sk.HarmonicNetTranscriber()._listener()


def assert_same_outputs(found, expected):
    np.testing.assert_allclose(found.logits, expected.logits, atol=1e-3)
    np.testing.assert_array_equal([found.frame, found.key], [expected.frame, expected.key])
    np.testing.assert_allclose(found.verdicts, expected.verdicts, atol=2e-3)
    assert len(found.key) > 5


@pytest.mark.parametrize("bits", [128, 256, 512])
def test_each_kernel_gives_what_torch_gives(features, bits, request):
    request.addfinalizer(lambda: _scanner_fast.limit_vectors(512))
    _scanner_fast.limit_vectors(bits)
    expected = sk.HarmonicNetTranscriber().get_module().hear(features.values)
    assert_same_outputs(listener().hear(features.values), expected)


@pytest.mark.parametrize(("n_rows", "width"), [(1, 5), (50, 37), (96, 64)])
def test_the_kernel_of_the_judge_gives_what_numpy_gives(n_rows, width):
    rng = np.random.default_rng(0)
    shapes = (2 * width, width), 2 * width, (width, 2 * width)
    layers = [tuple(rng.standard_normal(s, np.float32) / 8 for s in shapes) for _ in range(2)]
    expected = (x := rng.standard_normal((n_rows, width), np.float32)).astype(float)
    for expand, bias, reduce in layers:
        normalised = expected / np.sqrt(np.mean(expected**2, axis=1, keepdims=True))
        expected += np.maximum(normalised @ expand.T + bias, 0) @ reduce.T
    _scanner_fast.feed_forward(x, layers)
    np.testing.assert_allclose(x, expected, atol=1e-4)
    with pytest.raises(ValueError, match="do not match"):
        _scanner_fast.feed_forward(x, [(reduce, bias, expand)])
    with pytest.raises(ValueError, match="at most 96 rows"):
        _scanner_fast.feed_forward(np.zeros((97, width), np.float32), layers)


@pytest.mark.parametrize(("width", "dilations", "depth"), [(1, (1,), 1), (7, (3, 200, 1, 1, 2), 2)])
def test_other_shapes_give_what_torch_gives(features, width, dilations, depth):
    torch.manual_seed(0)
    module = HarmonicNet(features.spec, width, dilations, depth)
    for layer in module.judge.feed_forward:  # they start out doing nothing
        torch.nn.init.normal_(layer.reduce.weight, std=0.1)
    weights = {name: weight.numpy() for name, weight in module.state_dict().items()}
    found = Listener(weights, features.spec, dilations).hear(features[:21])
    assert_same_outputs(found, module.hear(features[:21]))


def test_a_judge_that_is_made_deeper_begins_with_the_same_outputs(features):
    weights = sk.HarmonicNetTranscriber()._weights()
    module = HarmonicNet(features.spec, WIDTH, DILATIONS, JUDGE_DEPTH + 1)
    module.start_from(weights)
    assert_same_outputs(module.hear(features[:200]), listener().hear(features[:200]))


def test_blocks_of_the_torch_path_do_not_show(features, monkeypatch):
    monkeypatch.setattr("skpiano.methods.harmonic_net._network._BLOCK", 50)
    found = sk.HarmonicNetTranscriber().get_module().hear(features.values)
    assert_same_outputs(found, listener().hear(features.values))


def test_outputs_depend_neither_on_the_cuts_nor_on_the_level_or_threads(features):
    with threadpool_limits(2):
        expected = listener().hear(features.values)
    cuts = np.sort(np.random.default_rng(0).integers(len(features), size=60))
    running = listener()
    parts = [running.push(part) for part in np.split(features * np.float32(1e-3), cuts)]
    found = Heard.join([*parts, running.push(features[:0], is_last=True)])
    found.verdicts[:, 3] += 60  # the notes' levels, in decibels
    assert_same_outputs(found, expected)


def test_nothing_depends_on_what_comes_a_second_and_a_half_later(features):
    changed = features.values.copy()
    changed[300:] = features[: len(features) - 300] * 30
    before = 300 - round(1.4 * features.frame_rate)  # a frame's window reaches 0.08 s further

    def early(heard):
        rows = heard.frame < before
        return Heard(heard.logits[:, :before], *(column[rows] for column in heard[1:]))

    assert_same_outputs(early(listener().hear(changed)), early(listener().hear(features.values)))


def test_weights_of_the_wrong_shape_never_reach_the_kernel(features):
    weights = dict(sk.HarmonicNetTranscriber()._weights())
    weights["scanner.blocks.2.expand"] = weights["scanner.blocks.2.expand"][:, :-1].copy()
    with pytest.raises(ValueError, match="shapes of the scanner's weights"):
        Listener(weights, features.spec, (1, 2, 4, 8, 16, 1)).hear(features[:40])
