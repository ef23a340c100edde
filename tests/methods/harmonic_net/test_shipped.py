"""The shipped weights give the same notes with and without the estimators."""

import numpy as np
import pytest
from helpers import SR

import skpiano as sk
from skpiano.datasets import make_pieces
from skpiano.methods.harmonic_net import transcribe_directly

CHANGES = {
    "none": lambda samples: (samples, SR),
    "sharp and at another rate": lambda samples: (samples, round(1.02 * SR)),
    "faint and with an offset": lambda samples: (1e-3 * samples + 0.01, SR),
}


@pytest.fixture(scope="module")
def samples():
    return make_pieces(1, duration=12, random_state=0).data[0].resample(SR).samples


@pytest.mark.parametrize("change", CHANGES)
def test_the_direct_path_gives_the_notes_of_the_preset(samples, change):
    audio = sk.Audio(*CHANGES[change](samples))
    found, expected = transcribe_directly(audio), sk.make_transcriber().predict([audio])[0]
    assert len(found) > 50
    assert len(found.pedal) > 0
    for name in "onset", "offset", "release", "pitch", "velocity", "pedal":
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


def test_neither_path_finds_notes_in_silence_or_noise(samples):
    noise = np.random.default_rng(0).normal(0, 0.1, 2 * SR)
    for nothing in samples[:0], samples[:100], 1e-8 * samples, noise:
        audio = sk.Audio(nothing, SR)
        assert (
            len(transcribe_directly(audio)) == len(sk.make_transcriber().predict([audio])[0]) == 0
        )
