"""The confidence of notes, and their further columns."""

import pickle

import numpy as np
import pytest
from helpers import TUNE, play
from matplotlib.figure import Figure
from sklearn.frozen import FrozenEstimator

import skpiano as sk
from skpiano import Notes
from skpiano.containers import sustain
from skpiano.decoding import decode_frames, revise_notes
from skpiano.display import PianoRollDisplay

PLAIN = Notes([2, 0, 1], [3, 1.5, 2], [72, 40, 60])
NOTES = PLAIN.assign(confidence=[0.25, 1, np.nan], hand=["right", "left", "both"], bar=[3, 1, 2])


def by_pitch(notes):
    columns = notes.confidence.astype(str), notes.columns["hand"], notes.columns["bar"]
    return dict(zip(notes.pitch.tolist(), zip(*columns, strict=True), strict=True))


@pytest.mark.parametrize(
    ("change", "pitches"),
    [
        (lambda notes: notes.select([2, 0]), [60, 72]),
        (Notes.sorted, [40, 60, 72]),
        (lambda notes: notes.crop(1.75), [72, 60]),
        (lambda notes: notes.shift(1), [72, 40, 60]),
        (
            lambda notes: Notes.concatenate([notes.select([0]), Notes(), notes.select([1])]),
            [40, 72],
        ),
        (lambda notes: pickle.loads(pickle.dumps(notes)), [72, 40, 60]),
        (lambda notes: sustain(notes, [[0, 9]]), [40, 60, 72]),
    ],
)
def test_columns_stay_with_their_notes(change, pitches):
    found = change(NOTES)
    assert found.pitch.tolist() == pitches
    assert by_pitch(found) == {pitch: by_pitch(NOTES)[pitch] for pitch in pitches}
    assert found.columns["bar"].dtype.kind == "i"


def test_a_column_that_one_part_lacks_is_filled():
    joined = Notes.concatenate([NOTES.select([1]), Notes([5], [6], [50])])
    assert joined.columns["hand"].tolist() == ["left", None]
    np.testing.assert_array_equal(joined.columns["bar"], [1, np.nan])
    np.testing.assert_array_equal(joined.confidence, [1, np.nan])


def test_equality_and_the_default_columns_stay_as_they_were(tmp_path):
    assert NOTES == PLAIN
    assert PLAIN.columns == {}
    assert np.isnan(PLAIN.confidence).all()
    main = ["onset", "offset", "pitch", "velocity"]
    assert list(PLAIN.assign(confidence=0.5).to_frame()) == main
    assert list(NOTES.to_frame(confidence=True)) == [*main, "confidence", "hand", "bar"]
    NOTES.write(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines()[0] == ",".join(main)


def test_tables_hold_them_on_request(tmp_path):
    NOTES.write(tmp_path / "a.csv", columns=["confidence", "hand"])
    assert (tmp_path / "a.csv").read_text().splitlines()[2] == "1.0,2.0,60,64,,both"
    np.testing.assert_array_equal(Notes.read(tmp_path / "a.csv").confidence, [1, np.nan, 0.25])
    with pytest.raises(ValueError, match="no column 'foot'"):
        NOTES.write(tmp_path / "b.csv", columns=["foot"])
    with pytest.raises(ValueError, match=r"only \.tsv and \.csv"):
        NOTES.write(tmp_path / "b.mid", columns=["hand"])
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_another_programs_confidence_that_is_no_probability_is_ignored(tmp_path):
    (tmp_path / "a.csv").write_text(
        "onset,offset,pitch,confidence\n0,1,60,87\n1,2,62,1\n2,3,64,high"
    )
    assert np.isnan(Notes.read(tmp_path / "a.csv").confidence).all()


def test_assign_replaces_attributes_and_leaves_the_original_alone():
    pedalled = Notes([0, 0], [2, 2], [60, 64], release=[1, 2])
    longer = pedalled.assign(offset=3, velocity=[10, 20])
    assert (longer.release.tolist(), longer.velocity.tolist(), longer.columns) == (
        [1, 3],
        [10, 20],
        {},
    )
    assert pedalled.offset.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"hand": ["a", "b"]}, "each of the 3 notes"), ({"confidence": 87}, "from 0 to 1")],
)
def test_bad_columns_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        PLAIN.assign(**columns)


def test_a_run_has_its_mean_probability_and_a_revision_keeps_it():
    probability = np.zeros((10, 88))
    probability[2:4, 39] = 0.6, 0.9
    notes = decode_frames(probability > 0.5, 10, probability=probability)
    assert notes.confidence.tolist() == [0.75]
    after = probability > 0.5
    after[4, 39] = after[7, 50] = True
    revised = revise_notes(notes, probability > 0.5, after, 10)
    np.testing.assert_array_equal(revised.confidence, [0.75, np.nan])


@pytest.mark.parametrize(
    ("name", "threshold"),
    [("pretrained", "model__onset_threshold"), ("gcos", "model__strike_threshold")],
)
def test_a_higher_threshold_keeps_exactly_the_surer_notes(name, threshold, pieces):
    model = sk.make_transcriber(name, **{threshold: 0.2})
    evidence = sk.listen(model, pieces.data[:1])
    many = sk.decode(model, evidence)[0]
    border = np.sort(many.confidence)[3:5].mean()
    few = sk.decode(model.set_params(**{threshold: border}), evidence)[0]
    assert many.confidence.min() >= 0.2
    np.testing.assert_allclose(np.sort(few.confidence), np.sort(many.confidence)[4:], rtol=1e-5)


def test_templates_votes_and_streams_give_a_confidence(fitted):
    audio = play(TUNE)
    members = [(name, FrozenEstimator(fitted(name))) for name in ("admm", "lrnmd")]
    models = [fitted("admm"), sk.VotingTranscriber(members).fit([audio])]
    streamed = Notes.concatenate(sk.stream([audio.samples], audio.sr))
    for notes in [streamed, *(model.predict([audio])[0] for model in models)]:
        assert np.median(notes.confidence) > 0.8


def test_the_piano_roll_shades_doubtful_notes():
    def opacity(**options):
        display = PianoRollDisplay.from_predictions(None, NOTES, ax=Figure().subplots(), **options)
        return display.bars_["Note"].get_facecolor()[:, 3].tolist()

    assert opacity() == pytest.approx([0.15 + 0.85 * 0.25, 1, 1])
    assert set(opacity(confidence=False)) == {1}
