import numpy as np
import pytest
from helpers import SR, TUNE, play, sine

import skpiano as sk
from skpiano.methods.gcos._cepstrum import layers, pool

FRAME = play(TUNE).samples[6000:7000] * np.hanning(1000)
SPECTRUM = abs(np.fft.rfft(FRAME, 2048))[None]


@pytest.mark.parametrize("cut_spectrum", [True, False])
def test_layers_agree_with_full_fourier_transforms(cut_spectrum):
    gammas, z = (0.24, 0.6, 1, 0.5), abs(np.fft.fft(FRAME, 2048))
    index = np.minimum(np.arange(2048), 2048 - np.arange(2048))
    for depth, layer in enumerate(layers(SPECTRUM, gammas, 3, 5, cut_spectrum)):
        z = np.fft.fft(z).real / 2048**0.5 if depth else z
        lowest = [3 * cut_spectrum, 5, 3, 5][depth]
        z = np.maximum(z * (index >= lowest), 0) ** gammas[depth]
        np.testing.assert_allclose(layer[0], z[:1025], atol=1e-4)


def test_autocorrelation_is_a_special_case():
    expected = np.maximum(np.correlate(FRAME, FRAME, "full")[999:], 0)
    found = layers(SPECTRUM, (2, 1), 0, 0)[1][0, :1000] / 2048**0.5
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_pooling_takes_the_largest_of_each_pitch():
    pitch = np.array([9, 7, 7, 5, 5, 4])
    assert pool(np.array([[8.0, 1, 3, 6, 2, 9]]), pitch, np.arange(5, 8)).tolist() == [[6, 0, 3]]


@pytest.mark.parametrize("pooled", [True, False])
def test_outputs_are_parts_of_the_whole(pooled):
    tone = sum(sine(200 * k) / k for k in range(1, 9))

    def features(output):
        return sk.GCoSTransformer(output=output, pooled=pooled).transform([tone])[0]

    parts = np.split(features("all").values, 3, axis=1)
    for name, part in zip(("spectrum", "cepstrum", "gcos"), parts, strict=True):
        np.testing.assert_array_equal(features(name), part)
    salience = features("salience")
    assert salience.frequencies[salience[50].argmax()] == pytest.approx(200, rel=0.03)


def test_more_layers_stack_and_fewer_are_refused():
    assert len(sk.GCoSTransformer(gammas=(0.3,) * 5).transform([np.ones(SR)])[0].modalities) == 5
    with pytest.raises(ValueError, match="needs more layers"):
        sk.GCoSTransformer(gammas=(2, 1), output="gcos").fit([np.ones(SR)])
