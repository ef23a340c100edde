"""The tuning estimate and the noise gate, where evidence is scarce or misleading."""

import numpy as np
import pytest
from helpers import SR, TUNE, play, sine

import skpiano as sk
from skpiano.containers import pitch_to_hz

FLAT = 12 * np.log2(432 / 440)


def strikes(pitches, step=0.1, tuning=0.0):
    """Tones that die away quickly, as the top octaves do, over faint hiss."""
    decay = np.exp(-np.arange(round(step * SR)) / (0.04 * SR))
    tones = np.concatenate([sine(pitch_to_hz(p + tuning), step) * decay for p in pitches])
    return 0.1 * tones + 1e-4 * np.random.default_rng(0).standard_normal(len(tones))


def with_thump(samples, frequency):
    """After a damped low tone that peaks 30 dB above the rest."""
    thump = sine(frequency, 0.5) * np.exp(-np.arange(SR // 2) / (0.08 * SR))
    return np.r_[31.6 * np.abs(samples).max() * thump, samples]


def tuning_of(samples):
    return sk.ERBTransformer(tuning="auto").fit([(samples, SR)]).tuning_


@pytest.mark.parametrize("interval", [0, 1, 2])
def test_no_trill_or_repeated_note_passes_for_noise_or_hum(interval):
    trills = [strikes(np.resize([p, p + interval], 16)) for p in (65, 77, 84, *range(88, 107))]
    features = sk.ERBTransformer(noise_gate=True, n_bins=8).transform(trills)
    assert all(np.asarray(f).any() for f in features)


def test_stray_low_peaks_do_not_set_the_tuning():
    trill = strikes(np.resize([96, 98], 30))
    trill[:8000] += 0.002 * sine(pitch_to_hz(60.45), 0.5)
    assert tuning_of(trill) == 0
    flat = sk.ERBTransformer(tuning="auto").fit([strikes(range(60, 72), 0.3, FLAT)])
    fixed = sk.ERBTransformer(tuning=flat.tuning_)
    assert flat.tuning_ == pytest.approx(FLAT, abs=0.02)
    np.testing.assert_array_equal(flat.transform([trill])[0], fixed.transform([trill])[0])


@pytest.mark.parametrize("frequency", [113, 151, 226.5])
def test_a_thump_decides_neither_tuning_nor_gate(frequency):
    slowed = sk.Audio(play(TUNE).samples, round(SR * 432 / 440)).resample(SR).samples
    assert tuning_of(with_thump(slowed, frequency)) == pytest.approx(FLAT, abs=0.05)
    high = with_thump(strikes(np.resize([100, 101], 30)), frequency)
    assert tuning_of(high) == 0
    assert np.asarray(sk.ERBTransformer(noise_gate=True).transform([high])[0])[50:].any()
