import numpy as np
import pytest
from helpers import SR, TUNE, assert_same_notes, play, sine
from scipy.signal import unit_impulse, welch

import skpiano as sk
from skpiano.augmentation import (
    Augmentation,
    Equalizer,
    Gain,
    Noise,
    Reverberation,
    Transposition,
)

AUDIO = play(TUNE)
every_kind = pytest.mark.parametrize("kind", [Equalizer, Gain, Noise, Reverberation, Transposition])


def altered(augmentation, audio, seed=0):
    return augmentation.apply(audio, TUNE, seed)[0].samples


def click(seconds, sr=SR):
    return sk.Audio(unit_impulse(seconds * sr, sr // 2), sr)


def decibels(samples, reference):
    return 10 * np.log10(np.sum(samples**2) / np.sum(reference**2))


@every_kind
def test_the_labels_match_the_altered_sound(kind, fitted):
    audio, notes = kind().apply(AUDIO, TUNE, random_state=3)
    assert_same_notes(fitted("pretrained").predict([audio])[0], notes, atol=0.02)


@every_kind
def test_the_seed_decides_and_the_input_is_kept(kind):
    before = AUDIO.samples.copy()
    first = altered(kind(), AUDIO)
    assert np.array_equal(first, altered(kind(), AUDIO))
    assert not np.array_equal(first, altered(kind(), AUDIO, seed=1))
    assert np.array_equal(AUDIO.samples, before)
    assert np.array_equal(altered(kind(probability=0), AUDIO), before)


@every_kind
@pytest.mark.parametrize("n_samples", [0, 1, 500])
def test_silence_stays_silent(kind, n_samples):
    assert not altered(kind(), (np.zeros(n_samples), 8000)).any()


def test_transposition_moves_every_time_and_drops_what_leaves_the_keyboard():
    notes = sk.Notes([1, 1], [3, 3], [69, 100], release=[2, 2], pedal=[[1.5, 3]]).assign(hand="l")
    audio, moved = Transposition(12, detuning=0).apply((sine(440, 4), SR), notes)
    assert np.argmax(abs(np.fft.rfft(audio.samples, SR))) == 880
    assert (audio.duration, moved) == (2, sk.Notes([0.5], [1.5], [81]))
    assert (moved.release.tolist(), moved.pedal.tolist()) == ([1], [[0.75, 1.5]])
    assert moved.columns["hand"].tolist() == ["l"]


def test_detuning_changes_the_speed_and_keeps_the_keys():
    audio, moved = Transposition(0, detuning=0.4).apply((sine(440, 2), SR), TUNE)
    assert np.argmax(abs(np.fft.rfft(audio.samples, SR))) == 450
    assert moved.pitch.tolist() == TUNE.pitch.tolist()
    assert moved.onset == pytest.approx(TUNE.onset * 440 / 450.3, rel=1e-3)


def test_a_range_of_semitones_includes_both_ends():
    copies = (Transposition((-1, 1)).apply((sine(440, 0.01), SR), TUNE, i) for i in range(20))
    assert {notes.pitch[0] for _, notes in copies} == {59, 60, 61}


@pytest.mark.parametrize("sr", [16000, 48000])
def test_an_invented_room_has_its_level_and_its_duration_at_any_rate(sr):
    response = altered(Reverberation(duration=1, level=-6), click(2, sr))[sr // 2 :]
    echoes = np.append(0, response[1:]) / response[0]
    spectrum = abs(np.fft.rfft(echoes, 2 * sr))[: 2 * 3000]
    assert 10 * np.log10(np.mean(spectrum**2)) == pytest.approx(-6, abs=1.5)
    early, late = (echoes[int(t * sr) :][: sr // 10] for t in (0.3, 0.8))
    assert decibels(late, early) == pytest.approx(-30, abs=3)


def test_a_measured_room_delays_no_note(tmp_path):
    response = np.zeros(SR)
    response[[800, 2400]] = 1, 0.1
    sk.Audio(response, SR).write(tmp_path / "hall.wav")
    found = altered(Reverberation(tmp_path, level=0), click(1))
    assert np.flatnonzero(abs(found) > 1e-3).tolist() == [8000, 9600]
    assert found[[8000, 9600]] == pytest.approx(0.5**0.5, rel=0.01)


def test_the_equalizer_tilts_the_spectrum_and_delays_nothing():
    response = altered(Equalizer(bumps=0, tilt=3), click(1))
    assert np.argmax(response) == SR // 2
    assert np.sum(response**2) == pytest.approx(1, rel=1e-3)
    steps = np.diff(20 * np.log10(abs(np.fft.rfft(response))[[125, 250, 500, 1000, 2000, 4000]]))
    assert abs(steps[0]) > 0.3
    assert steps == pytest.approx(steps[-1], abs=0.1)


@pytest.mark.parametrize("exponent", [0, 2])
def test_generated_noise_has_its_level_and_its_colour(exponent):
    noise = altered(Noise(25, exponent=exponent), AUDIO) - AUDIO.samples
    assert decibels(AUDIO.samples, noise) == pytest.approx(25, abs=0.01)
    power = welch(noise, nperseg=160)[1]
    assert np.log10(power[5] / power[50]) == pytest.approx(exponent, abs=0.15)


def test_a_recorded_noise_is_resampled_and_repeated():
    noise = altered(Noise(10, sounds=[(sine(1000, 0.1, 8000), 8000)]), AUDIO) - AUDIO.samples
    assert decibels(AUDIO.samples, noise) == pytest.approx(10, abs=0.01)
    assert np.argmax(abs(np.fft.rfft(noise[-SR:]))) == 1000


class Forgetful(Augmentation):
    def alter(self, audio, notes, rng):
        return audio


@pytest.mark.parametrize(
    ("augmentation", "message"),
    [
        (Noise((30, 10)), r"'snr' parameter of Noise must be .* a pair \(low, high\)"),
        (Gain((1, 2, 3)), "'decibels' parameter of Gain"),
        (Transposition(0.5), "'semitones' parameter of Transposition must be an integer"),
        (Transposition(detuning=0.5), "'detuning' parameter"),
        (Equalizer(probability=2), "'probability' parameter"),
        (Noise(sounds=[]), "sounds holds no recording"),
        (Noise(sounds=[(np.zeros(9), SR)]), "recording 0 in sounds: it is silent"),
        (Reverberation("absent"), "absent: no such folder"),
        (Reverberation(1.5), "rooms must be a folder"),
        (Reverberation([click(1)]), "has no echoes"),
        (Forgetful(), "must return a pair of Audio and Notes"),
    ],
)
def test_mistakes_are_named(augmentation, message):
    with pytest.raises((ValueError, TypeError, FileNotFoundError), match=message):
        augmentation.apply(AUDIO, TUNE)
