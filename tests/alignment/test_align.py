import numpy as np
import pytest
from sheets import attributes, note, piece, score
from sklearn.base import BaseEstimator

import skpiano as sk
from skpiano.containers import sustain
from skpiano.decoding import OpenStrikes
from skpiano.metrics import onset_f1_score


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def write_and_read(text):
        (path := tmp_path_factory.mktemp("sheet") / "a.musicxml").write_text(text)
        return sk.Sheet.read(path)

    return write_and_read


@pytest.fixture(scope="module")
def sheet(read):
    return read(piece(0))


def rubato(seconds):
    return 1 + 1.1 * seconds + 0.5 * np.sin(0.8 * seconds)


def perform(notes, clock=rubato):
    jitter = np.random.default_rng(0).normal(0, 0.012, len(notes))
    return notes.assign(onset=clock(notes.onset) + jitter, offset=clock(notes.offset)).sorted()


def assert_paired(found, played):
    assert found.notes == played
    np.testing.assert_array_equal(found.notes.columns["sheet_note"], played.columns["sheet_note"])


def join(*parts, pause):
    starts = np.cumsum([0, *(part.end + pause for part in parts)])
    return sk.Notes.concatenate(map(sk.Notes.shift, parts, starts))


def test_rubato_and_repeats_give_pairs_beats_and_tempo(sheet):
    played = perform(sheet.to_notes())
    found = sk.align(played, sheet)
    assert_paired(found, played)
    assert (found.agreement, len(found.missing), len(found.extra)) == (1, 0, 0)
    steady = 0.6 * np.arange(4 * 24)
    np.testing.assert_allclose(found.beats, rubato(steady), atol=0.045)
    np.testing.assert_array_equal(found.downbeats, found.beats[::4])
    np.testing.assert_allclose(found.tempo, 100 / (1.1 + 0.4 * np.cos(0.8 * steady)), rtol=0.12)
    assert found.report()["bar"].tolist() == [str(i + 1) for i in sheet.order]


@pytest.mark.parametrize("shift", [0, 3, -12])
@pytest.mark.parametrize(("start", "stop"), [(19.1, None), (43.1, 49.1)], ids=["once", "excerpt"])
def test_a_repeat_left_out_an_excerpt_and_another_key(sheet, start, stop, shift):
    played = perform(sheet.to_notes().crop(start, stop, ringing=False))
    played = played.assign(pitch=played.pitch + shift)
    found = sk.align(played, sheet)
    assert_paired(found, played)
    assert (found.transposition, len(found.missing), found.agreement) == (shift, 0, 1)


def test_a_learner_who_is_slow_errs_stops_and_starts_again(sheet):
    spans = (0, 8), (4.7, 15), (0, 5), (14.3, 19.1), (38.3, 57)
    takes = (
        perform(sheet.to_notes().crop(*span, ringing=False), lambda t: 3 * t + 1) for span in spans
    )
    played = join(*takes, pause=3)
    wrong, left_out = np.arange(3, len(played), 23), np.arange(15, len(played), 23)
    pitch, rows = played.pitch.copy(), played.columns["sheet_note"].copy()
    pitch[wrong], rows[wrong] = pitch[wrong] + 1, -1
    take = played.assign(pitch=pitch, sheet_note=rows).select(
        np.delete(np.arange(len(played)), left_out)
    )
    found = sk.align(take, sheet)
    assert found.notes == take
    assert np.mean(found.notes.columns["sheet_note"] == take.columns["sheet_note"]) > 0.98
    assert 0.8 < found.agreement < 0.95
    assert onset_f1_score([take.select(take.columns["sheet_note"] < 0)], [found.extra]) > 0.85
    lacking = played.columns["sheet_note"][np.r_[wrong, left_out]]
    assert np.isin(lacking, found.missing.columns["sheet_note"]).mean() > 0.9
    assert len(found.missing) < 1.15 * len(lacking)


def test_the_report_names_the_bar_and_the_notes(sheet):
    played = sheet.to_notes()
    i = np.flatnonzero(played.onset > 4.9)[0]  # the second note of bar 3, on the first pass
    found = sk.align(
        played.assign(pitch=np.where(np.arange(len(played)) == i, 97, played.pitch)), sheet
    )
    report = found.report()
    name = sk.containers.pitch_name(played.pitch[i])
    assert report.iloc[2].tolist() == ["3", pytest.approx(4.8), 9, name, "C#7"]
    assert (report["written"] == 10).sum() == len(report) - 1 == 23
    assert found.plot().axes_[0].get_legend_handles_labels()[1][-2:] == ["extra (1)", "missing (1)"]


def test_a_trill_and_a_grace_note_are_no_errors(read):
    trill = "<notations><ornaments><trill-mark/></ornaments></notations>"
    bar = attributes("8/4") + note("C4") + note("E4") + note("G4", 2, after=trill)
    bar += note("D5", before="<grace/>") + note("C5") + note("E5") + note("F5") + note("G5")
    onset = np.r_[0, 1, np.arange(2, 3.9, 0.1), 4, 4.07, 5, 6, 7]
    pitch = [60, 64, *([67, 69] * 10)[:19], 74, 72, 76, 77, 79]
    found = sk.align(sk.Notes(onset, onset + 0.06, pitch), read(score(Piano=[bar])))
    assert (len(found.missing), len(found.extra), found.agreement) == (0, 0, 1)
    assert (found.notes.columns["role"] == "ornament").sum() == 18


def test_an_upbeat_and_compound_time_have_their_beats(read):
    tune = "G4", "C5", "D5", "E5", "F5", "G5", "A5", "B5", "C6", "E6"
    eighths = [note(name) for name in tune]
    bars = [attributes("6/8", 2) + eighths[0], "".join(eighths[1:7]), "".join(eighths[7:])]
    sheet = read(score(Piano=bars))
    found = sk.align(sheet.to_notes(), sheet)
    np.testing.assert_allclose(found.beats, [0.25, 1, 1.75])
    np.testing.assert_allclose(found.downbeats, [0.25, 1.75])
    np.testing.assert_allclose(found.tempo, 120)


def test_the_wrong_piece_warns_and_changes_no_note(sheet, read):
    played = perform(read(piece(1)).to_notes()).assign(confidence=0.55)
    with pytest.warns(UserWarning, match="does not follow its sheet"):
        found = sk.align(played, sheet)
    assert found.agreement < 0.55
    assert found.notes == played
    for nothing in sk.Notes(), sk.Notes([0], [1], [1]):
        with pytest.warns(UserWarning, match="agreement is 0.00"):
            found = sk.align(nothing, sheet)
        assert (found.notes, len(found.report()), len(found.plot().axes_)) == (
            nothing,
            len(nothing),
            3,
        )


def test_the_sheet_recovers_soft_notes_and_removes_ghosts_but_not_wrong_notes(sheet, monkeypatch):
    played = perform(sheet.to_notes())
    probability = np.full(len(played), 0.99)
    probability[[20, 60]] = 0.1, 1e-4  # a soft note, and one that did not sound
    others = sk.Notes(played.onset[[90, 120, 150]], played.offset[[90, 120, 150]], [100, 101, 102])
    heard = sk.Notes.concatenate(
        [played.assign(confidence=probability), others.assign(confidence=[0.1, 0.6, 0.99])]
    )
    strikes = OpenStrikes(
        heard.onset, heard.pitch, heard.confidence, 0.4, lambda p: heard.select(p >= 0.4)
    )
    monkeypatch.setattr("skpiano.alignment._align._hear", lambda *_: strikes)
    found = sk.align("take.wav", sheet)
    assert found.notes == sk.Notes.concatenate(
        [played.select(probability > 0.01), others.select([2])]
    )
    assert found.missing.columns["sheet_note"].tolist() == [played.columns["sheet_note"][60]]


def test_audio_after_a_wait_gives_what_was_played(sheet):
    played = perform(sheet.to_notes().crop(40.7, 50, ringing=False)).shift(3)
    played = played.assign(pitch=played.pitch + (np.arange(len(played)) == 12), velocity=75)
    found = sk.align(played.synthesize(), sheet)
    assert onset_f1_score([played], [found.notes]) == 1
    assert found.extra.pitch.tolist() == [played.pitch[12]]
    assert found.missing.pitch.tolist() == [played.pitch[12] - 1]


def test_any_transcriber_can_listen(sheet):
    class Other(BaseEstimator):
        def predict(self, X):
            return [sheet.to_notes()]

    assert_paired(sk.align("take.wav", sheet, transcriber=Other()), sheet.to_notes())


def test_labels_that_drift_come_back_with_their_own_lengths_velocities_and_pedal(sheet):
    true = perform(sheet.to_notes().crop(0, 15))
    true = sk.Notes(true.onset, true.offset, true.pitch, 60 + np.arange(len(true)) % 30)
    true = sustain(true, [[3, 4.2]])
    times = {
        name: 0.4 + 1.02 * getattr(true, name) for name in ("onset", "offset", "release", "pedal")
    }
    heard = sk.Notes(true.onset, true.onset + 0.1, true.pitch)
    mended = sk.align(heard, true.assign(**times)).notes
    for name in "onset", "offset", "release", "pedal", "velocity":
        np.testing.assert_allclose(getattr(mended, name), getattr(true, name), atol=0.04)
    # The labels of another performance say nothing about how this one was played.
    assert sk.align(heard, sheet.to_notes().crop(0, 15)).notes == heard


def test_bad_arguments_are_named(sheet):
    with pytest.raises(TypeError, match="sheet must be a Sheet, Notes or a path; got int"):
        sk.align(sheet.to_notes(), 3)
    with pytest.raises(ValueError, match="no notes to align"):
        sk.align(sheet.to_notes(), sk.Notes())


def test_a_real_excerpt_is_found_in_its_whole_sheet(real_data):
    clip = real_data / "concert" / "bach-2008b.flac"
    found = sk.align(clip, real_data / "concert-scores" / "bach-2008b.mxl")
    true = sk.Notes.read(clip.with_suffix(".mid"))
    assert (
        onset_f1_score(*([notes.select(notes.onset > 0.1)] for notes in (true, found.notes))) > 0.98
    )
