"""What users bring, through every method that is ready without a long training."""

import numpy as np
import pytest
import soundfile
from helpers import SR, TUNE, assert_same_notes, encode, play, sine

import skpiano as sk
from skpiano.features import coloured_noise
from skpiano.metrics import frame_f1_score, onset_f1_score
from skpiano.presets import METHODS

ALL = pytest.mark.parametrize("method", ["pretrained", "admm", "lrnmd", "gcos"])
ONSET_BASED = pytest.mark.parametrize("method", ["pretrained", "admm"])
AUDIO = play(TUNE)
RNG = np.random.default_rng(0)
NOISE = coloured_noise(len(AUDIO.samples), SR, RNG)
HUM = sum(sine(50 * k, AUDIO.duration) / k for k in (1, 2, 3, 5))


def assert_alike(model, recordings, least=None):
    """Methods that find onsets must find the same notes; the others, nearly the same frames."""
    # GCoS goes by the presence of peaks however faint, so any noise changes some of its frames.
    gentle = 0.8 if isinstance(model[-1], sk.PitchSelectionTranscriber) else 0.9
    reference = model.predict([AUDIO])[0]
    assert frame_f1_score([TUNE], [reference]) > 0.7
    for found in model.predict(recordings):
        assert frame_f1_score([reference], [found]) >= (least or gentle)
        if isinstance(model[-1], sk.HarmonicNetTranscriber | sk.ADMMPatternTranscriber):
            assert_same_notes(found, TUNE, atol=0.015)


@ALL
def test_encodings(method, fitted, tmp_path):
    soundfile.write(tmp_path / "a.wav", AUDIO.samples * 3, SR, "PCM_U8")
    AUDIO.resample(96000).write(tmp_path / "b.flac")
    encode(tmp_path / "c.mp3", AUDIO.resample(44100), "libmp3lame")
    encode(tmp_path / "d.m4a", AUDIO.resample(48000), "aac")
    assert_alike(fitted(method), sorted(tmp_path.iterdir()), least=0.97)


@ALL
def test_channels_integers_level_and_offset(method, fitted):
    x = AUDIO.samples
    forms = [np.c_[x, -x], np.stack([x, 0 * x]), (x * 2**16).astype(np.int16), x / 31.6, x + 0.2]
    assert_alike(fitted(method), [(form, SR) for form in forms], least=0.96)


@ALL
def test_hum_and_noise_cost_little(method, fitted):
    level = AUDIO.samples.std()
    assert_alike(fitted(method), [(AUDIO.samples + 0.05 * level * x, SR) for x in (HUM, NOISE)])


@ALL
@pytest.mark.parametrize("a4", [432, 446])
def test_other_tunings_give_the_same_keys(method, a4, fitted):
    speed = a4 / 440
    slowed = sk.Notes(TUNE.onset * speed, TUNE.offset * speed, TUNE.pitch, TUNE.velocity)
    assert_alike(fitted(method), [(play(slowed).samples, round(SR * speed))])


@ALL
def test_nothing_gives_no_notes(method, fitted):
    brown = coloured_noise(5 * SR, SR, RNG, exponent=2)
    empty = [np.zeros(0), np.ones(7), sine(440, 0.05), np.zeros(SR), np.full(SR, 0.3)]
    noises = [0.01 * NOISE, 0.1 * brown, RNG.standard_normal(SR), 0.01 * HUM + 1e-4 * NOISE]
    found = fitted(method).predict([(x, SR) for x in empty + noises])
    assert [len(notes) for notes in found] == [0] * 9


@pytest.mark.parametrize("pitches", [[60], [45], [76], [48, 64, 67]])
def test_a_recording_that_is_cut_at_its_first_notes_keeps_them(pitches, fitted):
    truth = sk.Notes([0] * len(pitches), [0.5] * len(pitches), pitches, [80] * len(pitches))
    assert_same_notes(fitted("pretrained").predict([play(truth)])[0], truth, atol=0.02)


@ALL
def test_long_recording_without_drift(method, fitted):
    seconds = 600 if method == "pretrained" else 100
    onsets = np.array([0, 1, seconds - 1, seconds - 0.2])
    truth = sk.Notes(onsets, onsets + np.array([0.5, 0.5, 0.5, 0.2]), [60, 62, 57, 64], [80] * 4)
    found = fitted(method).predict([play(truth, seconds)])[0]
    assert_same_notes(found, truth, atol=0.03)


@pytest.mark.parametrize("method", ["pretrained", "admm", "lrnmd"])
def test_no_note_is_split_or_lost_where_the_work_is_cut(method, fitted):
    onsets = np.arange(0.5, 44, 0.37)  # some note sounds, and one is about to start, at any cut
    truth = sk.Notes(onsets, onsets + 0.6, np.resize([60, 65, 56, 63], len(onsets)))
    found = fitted(method).predict([play(truth)])[0]
    assert_same_notes(found, truth, atol=0.07)


@pytest.mark.parametrize("method", ["pretrained", "admm", "lrnmd"])
def test_loud_low_note_has_no_ghosts(method, fitted):
    truth = sk.Notes([0.3], [1.4], [36], [110])
    assert_same_notes(fitted(method).predict([play(truth)])[0], truth, atol=0.06)


@ONSET_BASED
@pytest.mark.parametrize(("step", "held"), [(0.125, 0.09), (0.3, 0.08)])
def test_each_repeated_or_staccato_strike(method, step, held, fitted):
    onsets = 0.3 + step * np.arange(8)
    truth = sk.Notes(onsets, onsets + held, [64] * 8, [80] * 8)
    assert_same_notes(fitted(method).predict([play(truth)])[0], truth, atol=0.02)


def test_bare_arrays_change_their_rate_with_no_preset_in_silence():
    for method in set(METHODS) - {"gcos"}:
        params = sk.make_transcriber(method).get_params()
        assert {value for name, value in params.items() if name.endswith("__sr")} == {SR}
    model, at_12k = sk.make_transcriber("gcos"), AUDIO.resample(12000)
    with pytest.warns(FutureWarning, match=r"bare arrays to be at 12000 Hz.*\(samples, sr\)"):
        assert model.predict([at_12k.samples])[0] == model.predict([at_12k])[0]
    model.set_params(features__bare_sr=SR)
    assert model.predict([AUDIO.samples])[0] == model.predict([AUDIO])[0]


def test_bytes_and_open_files_are_recordings(fitted, tmp_path):
    AUDIO.write(path := tmp_path / "a.flac")
    model = fitted("lrnmd")
    with path.open("rb") as file:
        by_path, by_bytes, by_file = model.predict([path, path.read_bytes(), file])
        assert by_path == by_bytes == by_file
        with pytest.raises(ValueError, match="wrap it in a list"):
            model.predict(file)


def test_bad_recordings_are_named(fitted, tmp_path):
    model = fitted("lrnmd")
    with pytest.raises(ValueError, match=r"recording 1: .*NaN"):
        model.predict([AUDIO, np.array([0.0, np.nan])])
    with pytest.raises(FileNotFoundError, match=r"gone\.wav"):
        model.predict([tmp_path / "gone.wav"])


@pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")
def test_labels_off_the_keyboard_or_past_the_audio_are_told():
    model = sk.make_transcriber("lrnmd")
    with pytest.warns(UserWarning, match=r"outside the piano's range.*\[12, 120\]"):
        model.fit([AUDIO], [sk.Notes.concatenate([TUNE, sk.Notes([0, 0], [1, 1], [12, 120])])])
    assert len(model["model"].filled_keys_) == 88 - len(TUNE)
    with pytest.warns(UserWarning, match="far past the end of its audio"):
        model.fit([AUDIO], [sk.Notes.concatenate([TUNE, sk.Notes([60], [61], [70])])])
    with pytest.raises(ValueError, match="Got 1 recording"):
        model.fit([AUDIO], [TUNE, TUNE])


@pytest.mark.parametrize(
    ("pitches", "step"),
    [([91, 93] * 8, 0.125), ([96, 98] * 8, 0.125), ([100, 101] * 8, 0.125), (range(88, 101), 0.3)],
)
def test_music_above_e6_is_lost_to_neither_tuning_nor_gate(pitches, step, fitted):
    onsets = step * np.arange(len(pitches))
    truth = sk.Notes(onsets, onsets + 0.9 * step, list(pitches), [80] * len(onsets))
    audio = [play(truth)]
    found = fitted("pretrained").predict(audio)[0]
    plain = sk.make_transcriber(features__tuning=0, features__noise_gate=False)
    assert found == plain.predict(audio)[0]
    assert onset_f1_score([truth], [found]) > 0.6
