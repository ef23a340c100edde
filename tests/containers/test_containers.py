import pickle

import numpy as np
import pytest
from helpers import TUNE, sine

from skpiano import Audio, Features, Notes
from skpiano.containers import KEYS, check_spec, parse_pitch, pitch_name


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        (np.array([-32768, 16384], np.int16), [-1, 0.5]),
        (np.array([0, 128, 192], np.uint8), [-1, 0, 0.5]),
        (np.array([2**30], np.int32), [0.5]),
    ],
)
def test_integers_are_scaled_by_their_range(samples, expected):
    assert Audio(samples, 8000).samples.tolist() == expected


def test_channels_mix_without_cancelling():
    x, y = sine(440), sine(300)
    for samples in (np.c_[x, x], np.c_[x, -x], np.stack([x, -x])):
        np.testing.assert_allclose(Audio(samples, 16000).samples, x, atol=1e-6)
    np.testing.assert_allclose(Audio(np.c_[x, y], 16000).samples, (x + y) / 2, atol=1e-6)


@pytest.mark.parametrize(
    ("samples", "sr", "message"),
    [
        ([np.inf], 8000, "NaN, inf"),
        ([0.0], 0, "sampling rate"),
        (np.zeros((40, 40)), 8000, "channels"),
        ([1j], 8000, "real"),
    ],
)
def test_bad_audio(samples, sr, message):
    with pytest.raises(ValueError, match=message):
        Audio(samples, sr)


def test_features_act_as_an_array_and_keep_their_facts():
    features = pickle.loads(pickle.dumps(Features([[1, 2], [3, 4]], 50, [100, 200])))
    assert np.asarray(features).dtype == np.float32
    assert (features * 2)[1].tolist() == [6, 8]
    assert np.max(features) == 4
    assert features.times.tolist() == [0, 0.02]
    check_spec(Features(np.ones((1, 2)), 50), features.spec, "those")
    with pytest.raises(ValueError, match="bin frequencies differ"):
        check_spec(Features(np.ones((1, 2)), 50, [100, 300]), features.spec, "those")
    with pytest.raises(ValueError, match="NaN"):
        Features([[np.nan]], 50)


@pytest.mark.parametrize("frame_rate", [31.25, 43.066, 100])
def test_roll_round_trip_has_no_bias(frame_rate):
    rng = np.random.default_rng(0)
    onset = np.arange(2000) + rng.random(2000) / 2
    notes = Notes(onset, onset + rng.uniform(0.1, 0.3, 2000), rng.choice(KEYS, 2000))
    back = Notes.from_roll(notes.to_roll(frame_rate), frame_rate)
    for error in (back.onset - notes.onset, back.offset - notes.offset):
        assert abs(error.mean()) < 0.0006
        assert abs(error).max() <= 0.5 / frame_rate


def test_pitches_off_the_keyboard_never_wrap():
    with pytest.warns(UserWarning, match="outside the piano's range"):
        roll = Notes([0, 0, 0], [1, 1, 1], [20, 21, 109]).to_roll()
    assert np.flatnonzero(roll.any(axis=0)).tolist() == [0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([1], [0], [60]), "before its onset"),
        (([-1], [0], [60]), "negative"),
        (([0], [1], [60.5]), "whole number"),
        (([0], [1, 2], [60]), "one length"),
        (([0], [1], [60], [0]), "velocity"),
    ],
)
def test_bad_notes(columns, message):
    with pytest.raises(ValueError, match=message):
        Notes(*columns)


def test_crop_and_conversions():
    assert Notes([0, 2, 5], [2, 4, 6], [60, 61, 62]).crop(1, 3) == Notes([0, 1], [1, 2], [60, 61])
    assert TUNE.to_frame()["pitch"].tolist() == TUNE.pitch.tolist()
    assert TUNE.to_pretty_midi().get_end_time() == TUNE.end


def test_pitch_names():
    assert [parse_pitch(pitch_name(p)) for p in range(128)] == list(range(128))
    assert [parse_pitch(name) for name in ("C4", "Db4", "a0", "Bb3", "H2")] == [
        60,
        61,
        21,
        58,
        None,
    ]


def test_python_integers_are_taken_as_16_bit_samples():
    assert Audio([16384, -32768, 0], 8000).samples.tolist() == [0.5, -1, 0]
