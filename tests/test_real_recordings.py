"""A few real recordings, from the folder that SKPIANO_DATA names."""

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

import skpiano as sk
from skpiano.datasets import load_isolated_notes, load_recordings, load_sampler
from skpiano.metrics import note_f1_score, onset_f1_score, pedal_f1_score
from skpiano.synthesis import render


@pytest.fixture(scope="module")
def close(real_data):
    maps = load_recordings(real_data / "maps" / "disklavier", pattern="*ENSTDkCl*")
    maps.data = [sk.Audio.read(path).crop(0, 15) for path in maps.data]
    maps.target = [notes.crop(0, 15) for notes in maps.target]
    return maps


def test_pretrained_model_on_a_real_piano(close):
    assert onset_f1_score(close.target, sk.make_transcriber().predict(close.data)) > 0.85


def test_pretrained_model_in_the_concert_hall(real_data):
    concert = load_recordings(real_data / "concert")
    found = sk.make_transcriber().predict(concert.data)
    assert onset_f1_score(concert.target, found) > 0.92
    assert note_f1_score(concert.target, found) > 0.75
    assert pedal_f1_score(concert.target, found) > 0.85


@pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")
def test_search_by_piece_and_write_midi(close, tmp_path):
    pipe = Pipeline([("features", sk.ERBTransformer()), ("model", sk.LRNMDTranscriber())])
    search = GridSearchCV(pipe, {"model__alpha": [0, 0.1]}, cv=GroupKFold(3), n_jobs=2)
    assert search.fit(close.data, close.target, groups=close.groups).best_score_ > 0.65
    search.predict(close.data[:1])[0].write(tmp_path / "take.mid")
    assert len(sk.Notes.read(tmp_path / "take.mid")) > 10


@pytest.mark.parametrize("pitch", [48, 60, 72])
def test_gcos_hears_every_strike_of_a_repeated_note_on_a_sampled_grand(real_data, pitch):
    onsets = 0.3 + np.arange(12) / 8
    notes = sk.Notes(onsets, onsets + 0.09, [pitch] * 12, [80] * 12)
    audio = render(notes, load_sampler(real_data / "pianos" / "splendid", 16000), 2.5, 0.15)
    assert onset_f1_score([notes], sk.make_transcriber("gcos").predict([audio])) == 1


def test_onsets_of_sampled_single_notes(real_data):
    notes = load_isolated_notes(real_data / "pianos" / "upright-kw")
    assert all(note.onset[0] < 0.012 for note in notes.target)  # they start at 10 ms
    assert np.median([note.onset[0] for note in notes.target]) > 0.006
