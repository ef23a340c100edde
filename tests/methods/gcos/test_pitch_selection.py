import numpy as np
import pytest
from helpers import play, sine
from scipy.ndimage import median_filter

import skpiano as sk
from skpiano.datasets import load_recordings
from skpiano.methods.gcos._rules import select_pitches, vote
from skpiano.metrics import frame_scores


def test_missing_fundamental_is_found_by_the_gcos_and_missed_by_the_spectrum():
    X = sk.GCoSTransformer().transform([sum(sine(110 * k) / k for k in range(3, 16))])

    def keys(source):
        model = sk.PitchSelectionTranscriber(source=source)
        return (21 + np.flatnonzero(model.decision_function(X)[0][50] > 0)).tolist()

    assert 45 in keys("gcos")
    assert 45 not in keys("spectrum")


def test_rules_against_a_loop_over_keys():
    harmonic, periodic = np.random.default_rng(0).random((2, 30, 136)) < 0.8
    found = select_pitches(harmonic, periodic, 4, 4, 0.8)
    for (frame, key), selected in np.ndenumerate(found):
        h, c, p = harmonic[frame], periodic[frame], key + 24
        series = all(h[p + step] and c[p - step] for step in (0, 12, 19, 24))
        assert selected == (series and (h[p : p + 25].sum() < 20 or c[p - 24 : p + 1].sum() < 20))
    assert 0 < found.mean() < 0.2


def test_an_even_vote_is_the_median_filter():
    selected = np.random.default_rng(0).random((200, 3)) < 0.5
    expected = median_filter(selected, (25, 1), mode="constant")
    np.testing.assert_array_equal(vote(selected, 25, 0.5) > 0, expected)


def test_the_papers_settings_find_a_plain_tone():
    tone = sum(sine(220 * k) / k for k in range(1, 12))
    assert 57 in sk.make_transcriber("gcos", paper=True).predict([(tone, 16000)])[0].pitch


@pytest.mark.parametrize(("switch", "pitch"), [("sharp_periods", 81), ("bass", 28)])
def test_keys_that_the_papers_rules_miss_are_found_by_ours(switch, pitch):
    audio = play(sk.Notes([0.1], [0.8], [pitch], [100]))
    shares = []
    for is_on in (True, False):
        model = sk.make_transcriber("gcos", **{f"model__{switch}": is_on})
        shares.append(np.mean(model.decision_function([audio])[0][8:38, pitch - 21] > 0))
    assert shares[0] > 0.9 > 0.5 > shares[1]


def test_the_preset_finds_every_key_from_c6_to_c7():
    keys = range(84, 97)
    audio = [play(sk.Notes([0.1], [0.5], [key], [90])) for key in keys]
    found = sk.make_transcriber("gcos").predict(audio)
    assert [notes.pitch.tolist() for notes in found] == [[key] for key in keys]


def test_the_common_root_of_a_chord_is_no_bass_note():
    chord = sk.Notes([0.1] * 3, [0.8] * 3, [60, 64, 67], [90] * 3)
    found = sk.make_transcriber("gcos").predict([play(chord)])[0]
    assert sorted(found.pitch) == [60, 64, 67]


def test_other_features_are_refused():
    with pytest.raises(ValueError, match="pitch profiles, as from GCoSTransformer"):
        sk.PitchSelectionTranscriber().predict(sk.ERBTransformer().transform([sine(440)]))


def test_the_published_rules_err_as_in_table_one(real_data):
    """A cut spectrum loses treble notes, and padded transforms add false bass notes."""
    close = load_recordings(real_data / "maps" / "disklavier", pattern="*ENSTDkCl*")
    X, y = [sk.Audio.read(p).crop(0, 30) for p in close.data], [n.crop(0, 30) for n in close.target]
    found = sk.make_transcriber("gcos", paper=True).predict(X)
    bass, treble = (
        frame_scores(y, found, average="pooled", pitch_range=keys) for keys in ((33, 47), (48, 96))
    )
    assert bass.recall == pytest.approx(0.487, abs=0.04)
    assert bass.precision > 0.641
    assert treble[:2] == pytest.approx((0.706, 0.720), abs=0.04)
