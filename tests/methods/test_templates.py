import numpy as np
import pytest
from helpers import sine

import skpiano as sk
from skpiano.methods._templates import (
    MissingKeysWarning,
    fill_missing_keys,
    isolate,
    steady_noise,
    transpose,
)


def test_transposition_moves_each_modality():
    low, high = sk.LogFrequencyTransformer().transform([sine(880), sine(880 * 2 ** (2 / 12))])
    moved = transpose(low[20], 2, low.spec)
    assert [m.argmax() for m in np.split(moved, 2)] == [m.argmax() for m in np.split(high[20], 2)]


def test_without_frequencies_unplayed_keys_are_silenced():
    templates = np.ones((3, 4))
    with pytest.warns(MissingKeysWarning, match="will never be predicted"):
        fill_missing_keys(templates, np.array([True, False, True]), {"n_bins": 4})
    assert templates.sum(axis=1).tolist() == [4, 0, 4]


def test_a_key_is_separated_from_a_chord():
    templates = np.array([[0.8, 0.2, 0], [0, 0.2, 0.8]])
    chord = np.array([[1.0, 3.0]]) @ templates
    np.testing.assert_allclose(
        isolate(chord, np.ones((1, 2), bool), 0, templates), templates[:1], atol=1e-4
    )


def test_digital_silence_does_not_hide_the_noise_under_the_music():
    spectra = np.repeat([[0, 0], [1, 0.002], [0.002, 1]], 10, axis=0)
    np.testing.assert_allclose(steady_noise(spectra), [0.002, 0.002])
