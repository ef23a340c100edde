"""Writing sheets as MusicXML, pages and MIDI, and reading files of beats."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import pytest
from lxml import etree
from sheets import SIMPLE, as_written, kern, piece, play

import skpiano as sk
from skpiano.io import is_estimate, read_beats

HARD = kern(
    "4/4",
    "b-e-",
    "8cc# 4dd 8ee- 12ff 12gg 12aa 20bb- 20aa 20gg 20ff# 20gg | 6cc 6dd 6ee [2ff | "
    "8ff] 16r 32gg 32ffnT 4.ggggg 8aaaa 8bbbb- 8cccc |",
    "4C+4G 4r 2.E- | 8r 4.c 4e | 1r |",
)


def read(folder, text, name="in.krn"):
    (folder / name).write_text(text)
    return sk.Sheet.read(folder / name)


def written(sheet, folder):
    sheet.write(folder / "out.musicxml")
    return etree.parse(folder / "out.musicxml")


@pytest.mark.parametrize("suffix", [".musicxml", ".mxl"])
@pytest.mark.parametrize("text", [text for _, text in SIMPLE.values()], ids=SIMPLE)
def test_a_sheet_reads_back_as_it_was(tmp_path, text, suffix):
    sheet = read(tmp_path, text)
    sheet = replace(sheet, tempi=np.array([[0, 88.0]]), pedal=sheet.bars["onset"][[[1, 3]]])
    sheet.write(tmp_path / f"a{suffix}")
    back = sk.Sheet.read(tmp_path / f"a{suffix}")
    assert as_written(back) == as_written(sheet)
    assert (back.tempi.tolist(), back.pedal.tolist()) == (
        sheet.tempi.tolist(),
        sheet.pedal.tolist(),
    )


def test_repeats_are_written_out(tmp_path):
    sheet = read(tmp_path, piece(0, 4), "in.musicxml")
    assert len(written(sheet, tmp_path).findall("part/measure")) == 6
    back, notes = sk.Sheet.read(tmp_path / "out.musicxml").to_notes(), sheet.to_notes()
    np.testing.assert_allclose(back.to_frame().iloc[:, :3], notes.to_frame().iloc[:, :3])


def symbols(tree, staff=1):
    """Describe the symbols of a staff: ~ is a tie, r a rest, /3 a triplet and [ ] a beam."""
    names = {"whole": "1", "half": "2", "quarter": "4", "eighth": "8", "16th": "16", "32nd": "32"}
    return " ".join(
        "[" * (note.findtext("beam") == "begin")
        + "r" * (note.find("rest") is not None)
        + names.get(note.findtext("type"), "")
        + "." * len(note.findall("dot"))
        + "".join(f"/{n.text}" for n in note.iter("actual-notes"))
        + "~" * (note.find("tie[@type='start']") is not None)
        + "]" * (note.findtext("beam") == "end")
        for note in tree.iterfind(f".//note[staff='{staff}']")
        if note.find("chord") is None
    )


@pytest.mark.parametrize(
    ("metre", "music", "expected"),
    [
        ("4/4", "4.c 4d 4.e", "4. 8~ 8 4."),  # the middle of the bar shows
        ("4/4", "4c 2d 4e", "4 2 4"),
        ("4/4", "8c 4d 8e 8c 8d 8e 8f", "8 4 8 [8 8 8 8]"),
        ("4/4", "4c 2.r", "4 r4 r2"),
        (
            "4/4",
            "6c 6d 6e 12c 6d 20c 20d 20e 20f 20g",
            "4/3 4/3 4/3 8/3 4/3 [16/5 16/5 16/5 16/5 16/5]",
        ),
        ("3/4", "4.c 4.d", "4. 8~ 4"),
        ("3/4", "8.c 16d 16e 8f 16g 4r", "[8. 16] [16 8 16] r4"),
        ("6/8", "4c 4d 4e", "4 8~ 8 4"),
        ("6/8", "8c 8d 8e 4r 8f", "[8 8 8] r4 8"),
        ("9/8", "[2.c 4.c]", "2.~ 4."),
        (
            "2/2",
            "16c 16d 16e 16f 16c 16d 16e 16f 8c 8d 8e 8f",
            "[16 16 16 16] [16 16 16 16] [8 8 8 8]",
        ),
    ],
)
def test_ties_rests_and_beams_show_the_metre(tmp_path, metre, music, expected):
    text = "\n".join(["**kern", f"*M{metre}", *music.split(), "=", "*-"])
    assert symbols(written(read(tmp_path, text), tmp_path)) == expected


def test_accidentals_last_a_bar_and_high_notes_get_an_octave_line(tmp_path):
    right = "4f# 4f 4f 4b- | 4f# 4b 4b- 4B | 4cccc 4eeee 4gggg 4ccccc |"
    tree = written(read(tmp_path, kern("4/4", "b-", right, "1C | 1g | 1a |")), tmp_path)
    shown = [note.findtext("accidental", "-") for note in tree.iterfind(".//note[staff='1']")]
    assert " ".join(shown[:8]) == "sharp natural - - sharp natural flat natural"
    assert [sign.text for sign in tree.iterfind(".//clef[@number='2']/sign")] == ["F", "G"]
    assert [line.get("type") for line in tree.iterfind(".//measure[3]//octave-shift")] == [
        "down",
        "stop",
    ]


def test_the_files_pass_the_schema(tmp_path):
    folder = Path(os.environ.get("SKPIANO_DATA", "absent"), "musicxml-schema")
    if not folder.is_dir():
        pytest.skip("SKPIANO_DATA has no musicxml-schema")
    schema = etree.parse(folder / "musicxml.xsd")
    for other in schema.iter("{*}import"):
        other.set("schemaLocation", other.get("schemaLocation").rpartition("/")[2])
    schema, rng = etree.XMLSchema(schema), np.random.default_rng(0)
    onset = np.cumsum(rng.exponential(0.1, 300))
    free = sk.Notes(onset, onset + rng.exponential(0.4, 300), rng.integers(21, 109, 300))
    performances = [sk.Notes(), sk.Notes([3], [4], [60]), free.assign(pedal=[[1, 5], [5.1, 9]])]
    for sheet in [read(tmp_path, HARD), *sk.Notator().predict(performances)]:
        schema.assertValid(written(sheet, tmp_path))


def test_a_title_stays_text(tmp_path):
    title = '<b>A & B</b> ]]> "ü" 月光 \x00\udcff'
    sheet = replace(read(tmp_path, HARD), title=title)
    expected = title[:-2] + "\ufffd\ufffd"
    assert written(sheet, tmp_path).findtext("work/work-title") == expected
    for suffix in ".svg", ".pdf", ".mid":
        sheet.write(tmp_path / f"a{suffix}")
    assert expected in "".join(etree.parse(tmp_path / "a.svg").getroot().itertext())
    assert "<b>" not in sheet._repr_html_()


def test_every_page_is_in_the_file(tmp_path):
    from pypdf import PdfReader

    sheet = read(tmp_path, piece(0, 60), "in.musicxml")
    sheet.write(tmp_path / "a.pdf")
    sheet.write(tmp_path / "a.svg")
    pages, picture = PdfReader(tmp_path / "a.pdf").pages, etree.parse(tmp_path / "a.svg")
    assert len(pages) == len(picture.findall("{*}svg")) > 1
    assert pages[0].mediabox[2:] == pytest.approx([595, 842], abs=1)
    assert len(picture.findall(".//{*}g[@class='note']")) == len(sheet.to_notes())


def test_without_the_extra_one_line_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "verovio", None)
    sheet = read(tmp_path, HARD)
    with pytest.raises(ImportError, match=r"^To write \.pdf files, install .* 'notation' extra\.$"):
        sheet.write(tmp_path / "a.pdf")
    assert sheet._repr_html_() is None
    with pytest.raises(ValueError, match=r"a sheet goes to \.musicxml"):
        sheet.write(tmp_path / "a.png")
    assert [path.name for path in tmp_path.iterdir()] == ["in.krn"]


def test_midi_has_its_bars_on_the_grid_and_keeps_time_with_the_recording(tmp_path):
    tempo, text = SIMPLE["waltz"]
    notes = play(true := read(tmp_path, text), tempo)
    onset, offset = (t + 0.02 * t**2 for t in (notes.onset, notes.offset))
    notes = notes.assign(onset=onset, offset=offset, release=offset)
    sk.Notator("3/4", "G").predict([notes])[0].write(path := tmp_path / "a.mid")
    song = mido.MidiFile(path)
    assert [track.name for track in song.tracks[1:]] == ["Right hand", "Left hand"]
    ticks = np.cumsum([m.time for m in song.tracks[2]])[
        [m.type == "note_on" for m in song.tracks[2]]
    ]
    in_bar = (true.notes["onset"][true.notes["staff"] == 2] - 1) % 3
    assert (ticks / song.ticks_per_beat % 3).tolist() == in_bar.tolist()
    assert sk.metrics.onset_f1_score([notes], [sk.Notes.read(path)]) == 1
    assert sorted(sk.Notes.read(path).velocity) == sorted(notes.velocity)
    assert is_estimate(path)


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("0.5\n1.0\n1.5\n", [np.nan] * 3),
        ("Time,Beat\r\n0.5,2\r\n1.0,1\r\n1.5,2\r\n", [2, 1, 2]),
        ("0,5;7.2\n1,0;8.1\n1,5;8.2\n", [2, 1, 2]),  # bar and beat, as Sonic Visualiser has them
        ("0.5\t0.5\t1\n1.0\t1.0\t2\n1.5\t1.5\t3\n", [np.nan] * 3),  # labels that only count
        ("0.5\t0.5\t\n1.0\t1.0\t\n1.5\t1.5\t\n", [np.nan] * 3),
        ("0.5\t0.5\tb\n1.0\t1.0\tdb,3/4\n1.5\t1.5\tb\n", [np.nan, 1, np.nan]),
    ],
)
def test_files_of_beats(tmp_path, text, numbers):
    (tmp_path / "a.txt").write_text(text, newline="")
    np.testing.assert_array_equal(read_beats(tmp_path / "a.txt").T, [[0.5, 1, 1.5], numbers])


def test_a_bad_line_of_beats_is_named(tmp_path):
    (tmp_path / "a.txt").write_text("0.5\nsoon\n")
    with pytest.raises(ValueError, match=r"a\.txt: line 2 does not begin with a time"):
        read_beats(tmp_path / "a.txt")
