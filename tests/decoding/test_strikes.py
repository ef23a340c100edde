"""The decoder that hears strikes."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play
from sklearn.preprocessing import MaxAbsScaler
from sklearn.tree import DecisionTreeClassifier

import skpiano as sk
from skpiano.base._spectrum import semitone_spectrum
from skpiano.containers import Evidence
from skpiano.decoding import _cues, _rises, _strikes, decode_frames

LOUD_AND_LOW = sk.Notes([0.3], [2.0], [45], [120])


def repeated(pitch):
    """Twelve strikes at eight a second."""
    onsets = 0.3 + np.arange(12) / 8
    return sk.Notes(onsets, onsets + 0.1, [pitch] * 12, [80] * 12)


def decode(notes, sounding=None, front_end=None, model=None):
    """Play `notes`, and decode them for a model that believes the keys in `sounding` to sound."""
    features = (front_end or sk.ERBTransformer()).fit_transform([play(notes)])[0]
    roll = (notes if sounding is None else sounding).to_roll(features.frame_rate, len(features))
    evidence = Evidence(features.frame_rate, np.where(roll, 3.0, -3.0), features=features)
    model = model or sk.Framewise(DecisionTreeClassifier(), strike_threshold=0.4)
    return model.to_notes(evidence)


@pytest.mark.parametrize(
    ("method", "pitch"), [("lrnmd", 48), ("lrnmd", 67), ("lrnmd", 84), ("gcos", 67), ("gcos", 84)]
)
def test_presets_give_every_strike_of_a_note_that_repeats_eight_times_a_second(
    fitted, method, pitch
):
    notes = repeated(pitch)
    assert_same_notes(fitted(method).predict([play(notes)])[0], notes)


@pytest.mark.parametrize(
    ("method", "pitch"), [("lrnmd", 28), ("lrnmd", 36), ("gcos", 36), ("gcos", 45)]
)
def test_presets_give_one_note_for_a_loud_low_one(fitted, method, pitch):
    note = sk.Notes([0.3], [2.0], [pitch], [120])
    found = fitted(method).predict([play(note)])[0]
    assert_same_notes(found, note)
    assert found.offset[0] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("method", ["convnet", "msinmf"])
def test_strikes_are_heard_in_the_features_of_the_networks(method):
    front_end, model = sk.make_transcriber(method)
    merged = sk.Notes([0.36], [1.8], [67])
    assert_same_notes(decode(repeated(67), merged, front_end, model), repeated(67))
    broken = sk.Notes([0.3, 1.2, 0.9], [1.1, 2.0, 1.5], [45, 45, 57])
    assert_same_notes(decode(LOUD_AND_LOW, broken, front_end, model), LOUD_AND_LOW)


@pytest.mark.parametrize("hop_length", [80, 320, 512])
def test_late_notes_are_moved_to_their_strikes_at_any_frame_rate(hop_length):
    late = sk.Notes(TUNE.onset + 0.06, TUNE.offset, TUNE.pitch)
    found = decode(TUNE, late, sk.ERBTransformer(hop_length=hop_length))
    assert_same_notes(found, TUNE, atol=0.015)


def test_a_note_that_fades_in_and_out_lasts_to_its_end():
    found = decode(LOUD_AND_LOW, sk.Notes([0.3, 1.2], [1.0, 2.0], [45, 45]))
    assert found.offset.tolist() == pytest.approx([2.0], abs=0.02)


def test_a_key_that_sounds_without_a_strike_is_no_note():
    assert not len(decode(LOUD_AND_LOW, sk.Notes([1.0], [1.5], [64])))


def test_velocities_follow_the_strength_of_the_strikes():
    notes = sk.Notes([0.3, 1.3, 2.3], [0.8, 1.8, 2.8], [60] * 3, [70, 40, 100])
    assert decode(notes).velocity.tolist() == pytest.approx([70, 40, 100], abs=10)


@pytest.mark.parametrize("method", ["convnet", "msinmf"])
def test_a_hard_strike_has_a_higher_velocity_than_a_soft_one_in_any_register(method):
    onsets, played = 0.3 + 0.3 * np.arange(8), np.array([50, 90, 90, 50, 50, 90, 90, 50])
    notes = sk.Notes(onsets, onsets + 0.25, [36, 84, 43, 91, 48, 79, 40, 88], played)
    found = decode(notes, None, *sk.make_transcriber(method)).velocity
    assert found[played == 90].min() > found[played == 50].max() + 5


def test_strikes_closer_than_the_shortest_note_are_merged():
    model = sk.Framewise(DecisionTreeClassifier(), strike_threshold=0.4, min_duration=0.2)
    found = decode(repeated(67), model=model)
    assert 4 <= len(found) <= 6
    assert (found.offset - found.onset).min() >= 0.2 - 1e-9


def test_blocks_leave_no_trace(monkeypatch):
    whole = decode(TUNE)
    monkeypatch.setattr(_rises, "_BLOCK", 16)
    monkeypatch.setattr(_cues, "_BLOCK", 3)
    monkeypatch.setattr(_strikes, "_BLOCK", 2)
    blocked = decode(TUNE)
    assert_same_notes(blocked, whole, atol=1e-6)
    assert blocked.velocity.tolist() == whole.velocity.tolist()


def test_judging_many_strikes_needs_less_memory_than_their_cues(monkeypatch):
    monkeypatch.setattr(_strikes, "_BLOCK", 500)
    n_rises, n_cues = 20000, len(_strikes.strike_layers()[0]) - 1
    cues = np.zeros((n_rises, n_cues), np.float32)
    onsets = _cues.Onsets(np.zeros(n_rises, int), np.arange(n_rises) / 2, np.ones(n_rises), cues)
    tracemalloc.start()
    _strikes.judge_strikes(onsets, 0.4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cues.nbytes / 2


@pytest.mark.parametrize("n_samples", [0, 7, 800, 16000])
def test_silence_has_no_strikes(fitted, n_samples):
    for method in ("lrnmd", "gcos"):
        assert not len(fitted(method).predict([(np.zeros(n_samples), 16000)])[0])


@pytest.mark.parametrize("compression", ["sqrt", "log"])
def test_compression_is_undone_also_within_a_union(compression):
    plain, squeezed = (sk.ERBTransformer(norm="max", compression=c) for c in (None, compression))
    union = sk.ModalityUnion([("first", squeezed), ("second", sk.STFTTransformer())])
    expected, *others = (
        semitone_spectrum(f.fit_transform([play(TUNE)])[0]) for f in (plain, squeezed, union)
    )
    np.testing.assert_allclose(others, [expected] * 2, atol=1e-5)


@pytest.mark.parametrize(
    ("front_end", "reason"),
    [
        (sk.ERBTransformer(norm="frame_max"), "every frame has been given the same level"),
        (sk.GCoSTransformer(output="cepstrum"), "they are no spectrum"),
        (sk.GCoSTransformer(gammas=(0, 0.6, 1)), "they are no spectrum"),
    ],
)
def test_features_that_are_no_spectrum_give_runs_and_a_warning(front_end, reason):
    with pytest.warns(UserWarning, match=reason):
        assert_same_notes(decode(LOUD_AND_LOW, front_end=front_end), LOUD_AND_LOW)


def test_a_bare_or_rescaled_matrix_gives_runs_and_a_warning(fitted):
    front_end, model = fitted("lrnmd")
    X = front_end.transform([play(TUNE)])
    bare = [sk.Features(X[0].values, X[0].frame_rate)]
    with pytest.warns(UserWarning, match="frequencies of their bins are unknown"):
        found = model.predict(bare)[0]
    assert found == copy.copy(model).set_params(strike_threshold=None).predict(X)[0]
    scaled = sk.Framewise(MaxAbsScaler()).fit_transform(X)[0]
    with pytest.warns(UserWarning, match="they are no spectrum"):
        model.to_notes(Evidence(50, np.zeros((len(scaled), 88)), features=scaled))


def test_a_pickle_without_the_parameter_decodes_runs(fitted):
    X = fitted("gcos")["features"].transform([play(repeated(67))])
    model = sk.PitchSelectionTranscriber()
    runs = decode_frames(model.decision_function(X)[0].values, X[0].frame_rate)
    del vars(model)["strike_threshold"]
    loaded = pickle.loads(pickle.dumps(model))
    assert loaded.get_params()["strike_threshold"] is None
    assert loaded.predict(X)[0] == runs
