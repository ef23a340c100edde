import pickle
import zipfile

import numpy as np
import pretty_midi
import pytest
from sheets import attributes, note, piece, score

import skpiano as sk

CHORD, GRACE = "<chord/>", "<grace/>"
START, STOP = '<tie type="start"/>', '<tie type="stop"/>'


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="a.musicxml", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return sk.Sheet.read(tmp_path / name, **options)

    return write_and_read


def rows(sheet, *fields):
    return sheet.notes[list(fields)].tolist()


def test_ties_chords_voices_graces_upbeats_and_changes(read):
    staccato = "<notations><articulations><staccato/></articulations></notations>"
    bars = [
        attributes("3/4", 2, key=-2, more="<staves>2</staves>") + note("Bb4", 2, after=START),
        note("Bb4", 1, after=STOP)
        + note("D5", before=GRACE)
        + note("C5", 5)
        + note("Eb5", 5, CHORD, staccato)
        + "<backup><duration>6</duration></backup><forward><duration>2</duration></forward>"
        + note("G2", 4, after="<voice>5</voice><staff>2</staff>"),
        attributes("6/8", 3, key=1) + note("F#4", 1) + note("G4", 8),
    ]
    sheet = read(score(Piano=bars))
    assert rows(
        sheet, "onset", "value", "pitch", "spelling", "bar", "staff", "voice", "staccato"
    ) == [
        (0, 1.5, 70, "Bb", 0, 1, 1, False),
        (1.5, 0, 74, "D", 1, 1, 1, False),
        (1.5, 2.5, 72, "C", 1, 1, 1, False),
        (1.5, 2.5, 75, "Eb", 1, 1, 1, True),
        (2, 2, 43, "G", 1, 2, 5, False),
        (4, pytest.approx(1 / 3), 66, "F#", 2, 1, 1, False),
        (pytest.approx(13 / 3), pytest.approx(8 / 3), 67, "G", 2, 1, 1, False),
    ]
    assert sheet.bars.tolist() == [
        (0, 1, "1", 3, 4, -2),
        (1, 3, "2", 3, 4, -2),
        (4, 3, "3", 6, 8, 1),
    ]
    played = pickle.loads(pickle.dumps(sheet)).to_notes()
    np.testing.assert_allclose(played.onset[:4], [0, 0.69, 0.75, 0.75])


SIGNS = {
    "|:": '<barline location="left"><repeat direction="forward"/></barline>',
    ":|": '<barline><repeat direction="backward"/></barline>',
    ":|3": '<barline><repeat direction="backward" times="3"/></barline>',
    **{
        f"[{n}": f'<barline location="left"><ending number="{n}" type="start"/></barline>'
        for n in ("1", "2", "3", "1,2")
    },
    "]": '<barline><ending number="" type="stop"/></barline>',
    **{sign: f'<sound {sign}="x"/>' for sign in ("segno", "coda", "tocoda", "dalsegno")},
    **{sign: f'<direction><sound {sign}="yes"/></direction>' for sign in ("fine", "dacapo")},
    **{
        words: f"<direction><direction-type><words>{words}</words></direction-type></direction>"
        for words in ("Fine", "D.C.")
    },
}


@pytest.mark.parametrize(
    ("signs", "order"),
    [
        ("_ / :| / _", "01012"),
        ("_ / |: :|3 / _", "01112"),
        (":| / _ / :|", "001212"),
        ("_ / [1 ] :| / [2 ] / _", "01023"),
        ("|: / [1 / ] :| / [2 ] |: / _", "012034"),
        ("_ / [1,2 ] :| / [3 ]", "010102"),
        ("_ / [1 ] :| / _", "0102"),
        ("_ / [1 ] :| / [2 ] / _ / :|", "01023434"),
        (":| / fine / _ / dacapo", "0012301"),
        ("Fine / D.C.", "010"),
        ("_ / [1 ] :| / [2 ] fine / dacapo", "0102302"),
        ("_ / segno / tocoda / dalsegno / coda :|", "01231244"),
        ("_ / dacapo", "0101"),
    ],
)
def test_repeats_endings_and_jumps(read, signs, order):
    def bar(own):
        marks = [SIGNS[sign] for sign in own.split() if sign != "_"]
        return note("C4") + "".join(marks)

    bars = [bar(own) for own in signs.split("/")]
    # The signs stand in the singer's part alone.
    sheet = read(score(Voice=bars, Piano=[note(f"{'CDEFG'[i]}4") for i in range(len(bars))]))
    assert "".join(map(str, sheet.order)) == order
    played = sheet.to_notes()
    assert played.pitch.tolist() == [[60, 62, 64, 65, 67][int(i)] for i in order]
    np.testing.assert_allclose(played.onset, 0.5 * np.arange(len(order)))


def test_a_note_that_is_tied_into_both_endings_is_struck_once_in_each_pass(read):
    held = note("C4", after=STOP)
    endings = SIGNS["[1"] + held + note("D4") + SIGNS[":|"], SIGNS["[2"] + held + note("E4")
    sheet = read(score(Piano=[note("C4", after=START), *endings]))
    assert sheet.to_notes().pitch.tolist() == [60, 62, 60, 64]


def test_the_piano_is_picked_and_other_parts_sound_as_they_should(read):
    in_b_flat = "<transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose>"
    metronome = "<metronome><beat-unit>half</beat-unit><per-minute>c. 30</per-minute></metronome>"
    clarinet = attributes(key=2, more=in_b_flat) + note("F4")
    clarinet += f"<direction><direction-type>{metronome}</direction-type></direction>"
    text = score(Clarinet=[clarinet], Klavier=[note("C3")])
    assert rows(read(text), "pitch") == [(48,)]
    assert read(text).to_notes().offset.tolist() == [1]
    for part in "clarinet", 0, [0]:
        assert rows(read(text, part=part), "pitch", "spelling") == [(63, "Eb")]
    assert read(text, part=0).bars["key"].tolist() == [0]
    assert rows(read(text, part="all"), "pitch", "staff") == [(63, 1), (48, 2)]
    with pytest.raises(ValueError, match="no part 'Oboe'; its parts are 0 'Clarinet', 1 'Klavier'"):
        read(text, part="Oboe")


def test_what_editors_write_beside_the_usual(read):
    bars = [
        attributes("3+2/8", 1)
        + note("C4", 0.5, after='<notations><slur type="stop"/><tied type="start"/></notations>')
        + note("C4", 0.5, after='<notations><tied type="stop"/></notations>')
        + note("A4", 1, "<cue/>")
        + note("E4", 1, CHORD)
        + note("G4", 0.5).replace("<alter>0", "<alter>0.9"),
        "",
        "<note><unpitched/><duration>1</duration></note>" + note("B4"),
    ]
    text = '<?xml version="1.0" encoding="UTF-16"?><!DOCTYPE score-partwise SYSTEM "absent.dtd">'
    sheet = read((text + score(Piano=bars)).encode("utf-16"), "a.xml")
    assert rows(sheet, "onset", "value", "pitch") == [
        (0, 1, 60),
        (1, 1, 64),
        (2, 0.5, 68),
        (6, 1, 71),
    ]
    assert sheet.bars[["beats", "beat_type"]][0].item() == (5, 8)
    timewise = f'<score-timewise><measure number="7"><part id="P">{note("D4")}</part></measure>'
    assert rows(read(timewise + "</score-timewise>"), "pitch") == [(62,)]
    assert not len(read(score(Piano=["<note><rest/><duration>4</duration></note>"])).to_notes())


def packed(path, content):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/container.xml", '<c><rootfile full-path="s.xml"/></c>')
        archive.writestr("s.xml", content)
    return path


def test_a_compressed_file_is_read_up_to_a_limit(read, tmp_path, monkeypatch):
    path = packed(tmp_path / "a.mxl", piece(0))
    np.testing.assert_array_equal(sk.Sheet.read(path).notes, read(piece(0)).notes)
    monkeypatch.setattr("skpiano.io._musicxml_source.MAX_SHEET_BYTES", 2000)
    with pytest.raises(ValueError, match=r"a\.mxl: it unpacks to more than the limit"):
        sk.Sheet.read(path)


KERN = """!!!OTL: A piece
**kern	**kern	**dynam
*MM60	*	*
*M2/4	*M2/4	*
*k[f#]	*k[f#]	*
=1-	=1-	=1-
*ped	*	*
[2C	8.cc' 8.ff#	p
.	16r	.
*	*^	*
.	12dd	4B-	.
.	6ee	.	.
*	*v	*v	*
=2:|!	=2:|!	=2:|!
.	8aq	.
4C]	4gT	.
*Xped	*	*
*-	*-	*-
"""


def test_kern(read):
    sheet = read(KERN.replace("\n", "\r\n"), "a.krn")
    expected = [
        (0, 3, 48, 2, 1),
        (0, 0.75, 72, 1, 1),
        (0, 0.75, 78, 1, 1),
        (1, 1 / 3, 74, 1, 1),
        (1, 1, 58, 1, 2),
        (4 / 3, 2 / 3, 76, 1, 1),
        (2, 0, 69, 1, 1),
        (2, 1, 67, 1, 1),
    ]
    np.testing.assert_allclose(rows(sheet, "onset", "value", "pitch", "staff", "voice"), expected)
    assert sheet.bars.tolist() == [(0, 2, "1", 2, 4, 1), (2, 1, "2", 2, 4, 1)]
    assert (sheet.order.tolist(), sheet.title) == ([0, 0, 1], "A piece")
    assert (sheet.pedal.tolist(), sheet.tempi.tolist()) == ([[0, 3]], [[0, 60]])
    assert np.flatnonzero(sheet.notes["staccato"] | sheet.notes["ornamented"]).tolist() == [1, 7]
    sections = "**kern\n*>[A,B,A,C]\n*>A\n4c\n*>B\n4d\n=\n*>C\n4e\n*-"
    assert read(sections, "b.krn").to_notes().pitch.tolist() == [60, 62, 60, 64]


def test_kern_keeps_a_hand_without_a_name_and_bars_that_its_list_forgets(read):
    hands = '**kern\t**kern\n*part2\t*part1\n*\t*I"Piano\n4C\t4c\n*-\t*-'
    assert rows(read(hands, "a.krn"), "pitch", "staff") == [(48, 2), (60, 1)]
    assert read("**kern\n*>[A,A]\n*>A\n4c\n*>B\n4d\n*-", "b.krn").order.tolist() == [0, 1]


def test_quantised_midi_is_a_sheet_and_a_performance_is_not(tmp_path):
    song = pretty_midi.PrettyMIDI(resolution=480, initial_tempo=60)
    song.time_signature_changes.append(pretty_midi.TimeSignature(3, 4, 0))
    song.key_signature_changes.append(pretty_midi.KeySignature(14, 0))  # D minor
    for program, notes in (0, [(62, 0, 0.95), (70, 1, 4 / 3), (69, 3, 5.85)]), (40, [(86, 0, 1)]):
        song.instruments.append(pretty_midi.Instrument(program))
        song.instruments[-1].notes = [pretty_midi.Note(80, *row) for row in notes]
    song.write(str(tmp_path / "a.mid"))
    sheet = sk.Sheet.read(tmp_path / "a.mid")
    np.testing.assert_allclose(
        rows(sheet, "onset", "value", "bar"), [(0, 1, 0), (1, 1 / 3, 0), (3, 3, 1)]
    )
    assert sheet.notes["spelling"].tolist() == ["D", "Bb", "A"]
    assert sheet.bars.tolist() == [(0, 3, "1", 3, 4, -1), (3, 3, "2", 3, 4, -1)]
    onset = np.random.default_rng(0).uniform(0, 9, 40)
    sk.Notes(onset, onset + 0.1, 40 + np.arange(40)).write(tmp_path / "b.mid")
    with pytest.raises(ValueError, match=r"b\.mid: its notes are not on a grid"):
        sk.Sheet.read(tmp_path / "b.mid")


ENDLESS = '<barline><repeat direction="backward" times="999999999"/></barline>'
BROKEN = {
    "cut.musicxml": (piece(0)[:900], "not well-formed"),
    "empty.musicxml": ("", "not well-formed"),
    "page.xml": ("<html/>", "no MusicXML score"),
    "bare.musicxml": ("<score-partwise/>", "no bars"),
    "step.musicxml": (score(P=[note("H4")]), "the step 'H'"),
    "length.musicxml": (score(P=[note("C4", "long")]), "'long', which is no length"),
    "high.musicxml": (score(P=[note("B9")]), "outside the pitches"),
    "endless.musicxml": (score(P=[note("C4") + ENDLESS]), "limit of 20,000 bars"),
    "entity.musicxml": (
        '<!DOCTYPE a [<!ENTITY x SYSTEM "other.txt">]>' + score(P=["&x;"]),
        "declares XML entities",
    ),
    "zip.mxl": (b"PK\3\4 and nothing", "damaged"),
    "columns.krn": (KERN.replace("*^", "*"), "line 11 has 4 columns, not 3"),
    "cut.krn": (KERN[: KERN.index("=2")], "cut off"),
    "text.krn": ("Hello", r"no \*\*kern"),
    "noise.mid": (b"MThd\0\0", "damaged"),
    "page.pdf": ("", "must end in"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_is_named_with_the_cause(read, name):
    with pytest.raises(ValueError, match=f"{name}: .*{BROKEN[name][1]}"):
        read(BROKEN[name][0], name)
