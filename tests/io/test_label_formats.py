"""The label tables of the field, and the mark of an estimate."""

import csv

import mir_eval
import numpy as np
import pytest
from helpers import TUNE
from numpy.testing import assert_allclose, assert_array_equal

from skpiano import Notes
from skpiano.io import is_estimate, write_notes

SMD = "Start;Duration;Pitch;Velocity;Instrument\n"
MUSICNET = "start_time,end_time,instrument,note,start_beat,end_beat,note_value\n"
VISUALISER = "TIME,VALUE,DURATION,LEVEL,LABEL\n"


@pytest.fixture
def read(tmp_path):
    def notes(text):
        (tmp_path / "a.txt").write_text(text)
        return Notes.read(tmp_path / "a.txt")

    return notes


@pytest.mark.parametrize(
    ("text", "velocity"),
    [
        ("1.0 1.5 440.00\n2.0 3.0 110.00\n", None),
        ("1\t1.5\t440\n2\t3\t110\n", None),
        ("1 1.5 443.1\n2 3 110.9\n", None),
        ("1,0;1,5;440,00\n2,0;3,0;110,00\n", None),
        ("onset,offset,Frequency (Hz)\n1,1.5,440\n2,3,110\n", None),
        (SMD + "001.000;000.500;69;000.400;piano\n002.000;001.000;45;001.000;MIDI 01\n", [51, 127]),
        ("Start;Duration;Pitch;Velocity\n1;0.5;69;000.273\n2;1;45;000.781\n", [35, 100]),
        (SMD + "1;0.5;69;100;piano\n2;1;45;90;piano\n", [100, 90]),
        (SMD + "1;0.5;69;001.000;piano\n2;1;45;001.000;piano\n", [127, 127]),
        (MUSICNET + "44100,66150,1,69,0.0,1,Dotted Quarter\n88200,132300,1,45,2,1.5,Half\n", None),
        (MUSICNET + "1.0,1.5,1,69,0.0,1,Quarter\n2,3,1,45,2,1.5,Half\n", None),
        (VISUALISER + "1.000,440,0.5,0.181102,A4\n2.000,110,1.0,1,A2\n", [23, 127]),
        (VISUALISER + "1,69,0.5,0.8,New Point\n2,45,1,0.8,\n", [102, 102]),
        (VISUALISER + "1,440,0.5,80,1\n2,110,1,90,2\n", [80, 90]),
        ("1.000000\t1.500000\tA4\n\\\t430.0\t450.0\n2.0\t3.0\t45\n\\\t-1.0\t-1.0\n", None),
        ("start,end,label\n1,1.5,A4\n2,3,A2\n", None),
        ("note,onset,offset,key\n1,1,1.5,A4\n2,2,3,A2\n", None),
        ("note,onset,offset,key\nn1,1,1.5,A4\nn2,2,3,A2\n", None),
        ("note,onset,offset,key\n69,1,1.5,D major\n45,2,3,D major\n", None),
        ("note,onset,offset,midi\n70,1,1.5,69\n71,2,3,45\n", None),
        ("note,onset,offset,freq\n0,1,1.5,440\n1,2,3,110\n", None),
        ("onset,offset,pitch,level,value\n1,1.5,69,2,x\n2,3,45,3,y\n", None),
    ],
)
def test_tables_of_the_field(read, text, velocity):
    assert read(text) == Notes([1, 2], [1.5, 3], [69, 45], velocity)


@pytest.mark.parametrize(
    ("text", "pitch"),
    [
        ("1 2 55\n", 55),
        ("1 2 60.00\n", 60),
        ("1 2 65.41\n", 36),
        ("onset offset frequency\n1 2 110.00\n", 45),
        ("onset offset midi_pitch\n1 2 55.00\n", 55),
        (VISUALISER + "1,55.0,1,,A1\n", 33),
        (VISUALISER + "1,55.0,1,,G3\n", 55),
        ("note,onset,offset,key\n1,1,2,100\n", 100),
    ],
)
def test_low_numbers_whose_unit_is_clear(read, text, pitch):
    assert read(text) == Notes(1, 2, pitch)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.0 1.5 110.00\n", "line 1: the unit of the pitch 110 is ambiguous.*frequency for Hz"),
        ("1 2 55.00\n2 3 98.00\n", "ambiguous"),
        ("1 2 110\n2 3 82\n", "ambiguous"),
        ("1 2 60.2\n2 3 64.1\n", "ambiguous"),
        ("1 2 60\n2 3 640\n", "line 2: the unit of the pitch 640"),
        ("1 2 440\n2 3 99999\n", "line 2: 99999 Hz"),
        ("0.5,440,1\n1.5,220,2\n", "no pitch reaches"),
        ("onset,offset,pitch\n1,2,440\n", "line 2: A pitch must .*frequency for Hz"),
        ("note,onset,offset,key\n1,1,2,60\n2,2,3,40\n", "count the keys from 1.*midi_pitch"),
        ("note,onset,offset,key\n30,1,2,60\n31,2,3,64\n", "either note or key"),
        ("note,onset,offset,which\n1,1,2,60\n2,2,3,64\n", "only counts the notes"),
        ("note,onset,offset,key\n60,1,2,C\nx,2,3,C\n", "line 3: the note is missing"),
        ("onset,offset,pitch\n500,1000,60\n", "in ms or samples.*onset_s"),
        (MUSICNET + "500,1000,1,60,0,1,Half\n", "in ms or samples"),
        (MUSICNET + '"22,050","44,100",1,60,0,1,Half\n', "thousands separator"),
        ("FRAME,VALUE,DURATION,LEVEL,LABEL\n44100,60,22050,1,a\n", "the header must name"),
        ("0.00 261.63 329.63\n0.01 261.63 329.63\n", "multi-F0"),
        ("1 2e400 60\n", "too large"),
        ("a," * 5000, "more than 1,000 columns"),
        ("title\n" * 2000, "hold no note"),
        ("1 2 60 " + "6" * 200_000, "characters long"),
    ],
    ids=lambda value: value[:40],
)
def test_doubt_is_an_error_that_says_what_to_do(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_long_notes_in_stated_seconds(read):
    assert read("onset_s,offset_s,pitch\n500,1000,60\n") == Notes(500, 1000, 60)


@pytest.mark.parametrize("estimate", [False, True])
@pytest.mark.parametrize("notes", [TUNE, Notes([0, 1], [1, 2], [45, 33])], ids=["tune", "bass"])
def test_mir_eval_reads_the_mirex_formats(notes, estimate, tmp_path):
    notes, path = notes.sorted(), tmp_path / "a.txt"
    write_notes(notes, path, format="mirex", estimate=estimate)
    intervals, hz = mir_eval.io.load_valued_intervals(str(path))
    assert_array_equal(intervals, np.c_[notes.onset, notes.offset])
    assert_allclose(mir_eval.util.hz_to_midi(hz), notes.pitch, atol=0.01)
    assert Notes.read(path) == Notes(notes.onset, notes.offset, notes.pitch)

    write_notes(notes, path, format="multif0", estimate=estimate)
    times, frames = mir_eval.io.load_ragged_time_series(str(path))
    assert_array_equal(times, np.arange(len(times)) / 100)
    keys = [np.rint(mir_eval.util.hz_to_midi(hz)).tolist() for hz in frames]
    assert keys == [(21 + np.flatnonzero(row)).tolist() for row in notes.to_roll(100, len(keys))]
    assert mir_eval.multipitch.evaluate(times, frames, times, frames)["Accuracy"] == 1
    with pytest.raises(ValueError, match="line"):
        Notes.read(path)


@pytest.mark.parametrize("notes", [TUNE, Notes(), Notes(1 / 3, 1, 45)], ids=len)
@pytest.mark.parametrize(
    ("suffix", "kind"),
    [(s, None) for s in (".mid", ".tsv", ".csv", ".txt")]
    + [(".txt", "mirex"), (".txt", "multif0")],
)
def test_an_estimate_is_marked_and_holds_the_same_notes(notes, suffix, kind, tmp_path):
    labels, estimate = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    write_notes(notes, labels, format=kind)
    write_notes(notes, estimate, format=kind, estimate=True)
    assert (is_estimate(labels), is_estimate(estimate)) == (False, True)
    if kind != "multif0":
        assert Notes.read(estimate) == Notes.read(labels)
    if suffix == ".csv":
        rows = csv.DictReader(estimate.read_text().splitlines())
        assert [float(row["onset"]) for row in rows] == sorted(notes.onset)


def test_labels_with_many_decimals_are_no_estimate(tmp_path):
    np.savetxt(tmp_path / "a.txt", [[0.5, 1, 60]], fmt="%.24f")
    assert not is_estimate(tmp_path / "a.txt")


@pytest.mark.parametrize("start", ["", "# "])
def test_pianovam_has_releases_and_offsets(start, tmp_path):
    header = f"{start}onset\tkey_offset\tframe_offset\tnote\tvelocity\n"
    (path := tmp_path / "a.tsv").write_text(header + "1\t1.5\t3\t60\t70\n2\t2.5\t2.5\t64\t50\n")
    notes = Notes.read(path)
    assert notes == Notes([1, 2], [3, 2.5], [60, 64], [70, 50])
    assert notes.release.tolist() == Notes.read(path, pedal=False).offset.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "release"),
    [
        ("onset,key_offset,pitch\n1,3,60", 3),
        ("onset,release,offset,pitch\n1,2,3,60", 2),
        ("onset,offset,pitch,release\n1,3,60,64", 3),
        ("onset,offset,pitch,release\n1,3,60,soft", 3),
    ],
)
def test_other_columns_of_releases(text, release, tmp_path):
    (path := tmp_path / "a.csv").write_text(text)
    assert (Notes.read(path), Notes.read(path).release.tolist()) == (Notes(1, 3, 60), [release])


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("remark", ["a\nb", "a\r\n\r\n5,6,70\n", 'say "1,2"\n"3"', "\n", '5" disk'])
def test_a_quoted_cell_may_hold_line_breaks(delimiter, remark, tmp_path):
    rows = [["a\nremark", "onset", "offset", "pitch", "more"]]
    rows += [[remark, 1, 2, 60, remark], ["", 3, 4, 62, remark], ["", 5, 6, "x", ""]]
    for n_rows in 3, 4:
        with (path := tmp_path / "a.csv").open("w", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows[:n_rows])
        if n_rows == 3:
            assert Notes.read(path) == Notes([1, 3], [2, 4], [60, 62])
    with pytest.raises(ValueError, match=f"line {len(path.read_text().splitlines())}: the pitch"):
        Notes.read(path)


def test_a_stray_quote_swallows_no_note(tmp_path):
    (path := tmp_path / "a.csv").write_text('onset,offset,pitch,x\n1,2,60,"a\n3,4,62,"b"\n')
    assert len(Notes.read(path)) == 2


@pytest.mark.parametrize("estimate", [False, True])
def test_mir_eval_reads_a_file_without_notes(estimate, tmp_path):
    write_notes(Notes(), path := tmp_path / "a.txt", format="mirex", estimate=estimate)
    assert mir_eval.io.load_valued_intervals(str(path))[0].shape == (0, 2)
    assert (is_estimate(path), len(Notes.read(path))) == (estimate, 0)


@pytest.mark.parametrize("suffix", [".mid", ".tsv"])
def test_a_transcription_of_many_days_opens(suffix, tmp_path):
    notes = Notes([1, 13 * 3600, 200 * 3600], [2, 13 * 3600 + 1, 200 * 3600 + 1], [60, 62, 64])
    write_notes(notes, path := tmp_path / f"a{suffix}", estimate=True)
    assert Notes.read(path) == notes
    with pytest.warns(UserWarning, match="last over 12 hours"):
        notes.write(path)
