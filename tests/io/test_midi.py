import mido
import numpy as np
import pretty_midi
import pytest
from helpers import TUNE

from skpiano import Notes


def on(pitch, velocity=64, channel=0):
    return mido.Message("note_on", note=pitch, velocity=velocity, channel=channel)


def off(pitch, channel=0):
    return mido.Message("note_off", note=pitch, channel=channel)


def pedal(value):
    return mido.Message("control_change", control=64, value=value)


@pytest.fixture
def read(tmp_path):
    """Rows of onset, offset and pitch, from tracks of (beat, message). A beat lasts 0.5 s."""

    def rows(*tracks, ticks=480, kind=1, **options):
        song = mido.MidiFile(type=kind, ticks_per_beat=ticks)
        for events in tracks:
            times = np.diff([round(beat * abs(ticks)) for beat, _ in events], prepend=0).tolist()
            song.tracks.append([m.copy(time=t) for (_, m), t in zip(events, times, strict=True)])
        song.save(tmp_path / "a.MIDI")
        notes = Notes.read(tmp_path / "a.MIDI", **options)
        return np.c_[notes.onset, notes.offset, notes.pitch].round(4).tolist()

    return rows


@pytest.mark.parametrize("kind", [0, 1])
def test_zero_velocity_ends_a_note_and_drums_are_left_out(read, kind):
    track = [(0, on(36, channel=9)), (1, on(60)), (2, on(60, 0)), (2, off(36, 9))]
    assert read(track, kind=kind) == [[0.5, 1, 60]]


def test_tempo_change_on_a_later_track(read):
    tempo = [(2, mido.MetaMessage("set_tempo", tempo=1_000_000))]
    assert read([(1, on(60)), (4, off(60))], tempo) == [[0.5, 3, 60]]


def test_tens_of_millions_of_ticks(read):
    assert read([(1000, on(60)), (1001, off(60))], ticks=32767) == [[500, 500.5, 60]]


def test_smpte_time(read):
    division = -25 * 256 + 40  # 1000 ticks to a second
    assert read([(0, on(60)), (500 / abs(division), off(60))], ticks=division) == [[0, 0.5, 60]]


def test_zero_length_overlapping_unreleased_and_no_notes(read):
    assert read([(1, on(60)), (1, off(60))]) == [[0.5, 0.501, 60]]
    twice = [(0, on(60)), (1, on(60)), (2, off(60))]
    assert read(twice) == [[0, 0.5, 60], [0.5, 1, 60]]
    assert read([*twice, (3, off(60))]) == [[0, 0.5, 60], [0.5, 1.5, 60]]
    assert read([(0, on(60)), (4, pedal(0))]) == [[0, 2, 60]]
    assert read([(0, pedal(0))]) == []


def test_pedal(read):
    track = [(0, on(60)), (0, on(64)), (1, pedal(127)), (2, off(60)), (2, off(64)), (3, on(60))]
    track += [(4, off(60)), (6, pedal(10)), (7, pedal(64)), (7, on(67)), (8, off(67))]
    track += [(10, mido.MetaMessage("end_of_track"))]
    assert read(track) == [[0, 1.5, 60], [0, 3, 64], [1.5, 3, 60], [3.5, 5, 67]]
    assert read(track, pedal=False) == [[0, 1, 60], [0, 1, 64], [1.5, 2, 60], [3.5, 4, 67]]


def test_type_2_is_refused(read):
    with pytest.raises(ValueError, match="type 2"):
        read([(0, on(60))], kind=2)


def test_another_library_reads_what_is_written(tmp_path):
    TUNE.write(tmp_path / "a.mid")
    found = pretty_midi.PrettyMIDI(str(tmp_path / "a.mid")).instruments[0].notes
    rows = [(round(n.start, 6), round(n.end, 6), n.pitch, n.velocity) for n in found]
    assert Notes(*np.transpose(rows)) == TUNE


def chunk(name, content):
    return name + len(content).to_bytes(4) + content


@pytest.mark.parametrize(
    "event",
    [
        "ff 08 01 41",  # a program name, which mido does not know
        "ff 59 02 0c ff",  # a key signature of 12 sharps
        "ff 54 05 60 50 00 00 00",  # an SMPTE offset of 80 minutes
        "f0 02 43 f7",
        "c0 05",
    ],
)
def test_other_events_and_chunks_leave_the_times_alone(event, tmp_path):
    track = bytes.fromhex(f"64 {event} 00 90 3c 40 64 {event} 00 90 3c 00 00 ff 2f 00 00")
    header = chunk(b"MThd", bytes([0, 0, 0, 1, 0, 100]))
    data = header + chunk(b"XFIH", b"maker") + chunk(b"MTrk", track)
    (tmp_path / "a.mid").write_bytes(data)
    assert Notes.read(tmp_path / "a.mid") == Notes(0.5, 1, 60)
    (tmp_path / "a.mid").write_bytes(data[:-6])
    with pytest.raises(ValueError, match="cut off"):
        Notes.read(tmp_path / "a.mid")


def control(number, value=0, channel=0):
    return mido.Message("control_change", control=number, value=value, channel=channel)


def test_a_chain_of_overlapping_strikes_keeps_each_length(read):
    track = [(0, on(60)), (2, on(60)), (2.004, off(60)), (4, on(60)), (4.004, off(60))]
    track += [(6.004, off(60))]
    assert read(track, ticks=500) == [[0, 1, 60], [1, 2, 60], [2, 3.002, 60]]


def test_a_strike_that_is_never_released_does_not_lengthen_later_notes(read):
    track = [(0, on(60)), (1, on(60)), (2, off(60)), (4, on(60)), (5, off(60))]
    track += [(8, on(60)), (9, on(60)), (9, off(60)), (10, off(60))]
    assert [row[1] for row in read(track)] == [0.5, 1, 2.5, 4.5, 5]


@pytest.mark.parametrize(
    ("events", "offset"),
    [
        ([(2, off(60)), (2, pedal(127)), (4, pedal(0))], 1),
        ([(2, pedal(127)), (2, off(60)), (4, pedal(0))], 2),
        ([(1, pedal(127)), (2, off(60)), (4, pedal(0)), (4, pedal(127))], 2),
        ([(1, control(66, 127)), (2, off(60)), (4, control(66))], 2),
        ([(1, control(66, 127)), (2, off(60)), (3, pedal(127)), (4, control(66))], 4),
        ([(1, pedal(127)), (2, off(60)), (3, control(66, 127)), (4, pedal(0))], 2),
        ([(1, pedal(127)), (2, control(120))], 1),
        ([(1, pedal(127)), (2, off(60)), (4, control(121))], 2),
        ([(2, control(123))], 1),
        ([(2, control(123, channel=1)), (4, off(60))], 2),
        ([(1, pedal(127)), (2, control(123)), (4, pedal(0))], 2),
        ([(1, pedal(127)), (2, off(60)), (3, control(64, channel=1)), (4, pedal(0))], 2),
        ([(1, control(64, 127, channel=1)), (2, off(60)), (4, control(64, channel=1))], 2),
    ],
)
def test_controllers_act_in_the_order_of_the_file(read, events, offset):
    assert read([(0, on(60)), *events, (8, control(7))]) == [[0, offset, 60]]


def test_sostenuto_holds_only_the_keys_that_were_down(read):
    track = [(0, on(48)), (1, control(66, 127)), (2, off(48)), (2, on(60)), (2.5, control(66, 100))]
    assert read([*track, (3, off(60)), (6, control(66))]) == [[0, 3, 48], [1, 1.5, 60]]
    track += [(2.5, on(48)), (2.75, off(48)), (3, off(60)), (6, control(66))]
    assert read(track) == [[0, 1.25, 48], [1, 1.5, 60], [1.25, 3, 48]]


def test_releases_and_presses_are_kept(read, tmp_path):
    read([(0, on(60)), (1, pedal(127)), (2, off(60)), (4, pedal(0)), (5, pedal(70)), (6, off(1))])
    for use_pedal in (True, False):
        notes = Notes.read(tmp_path / "a.MIDI", pedal=use_pedal)
        assert (notes.release.tolist(), notes.pedal.tolist()) == ([1], [[0.5, 2], [2.5, 3]])


def test_a_piano_wholly_on_the_drum_channel_gets_a_warning(read):
    with pytest.warns(UserWarning, match=r"1 notes of .*a\.MIDI are on channel 10"):
        assert read([(0, on(60, channel=9)), (1, off(60, 9))]) == []


def test_a_tempo_of_zero_is_refused(read):
    with pytest.raises(ValueError, match="beats take no time"):
        read([(0, mido.MetaMessage("set_tempo", tempo=0)), (0, on(60)), (1, off(60))])


@pytest.mark.parametrize("name", ["b.mid", "b.RMI"])
def test_rmid(name, tmp_path):
    TUNE.write(tmp_path / "a.mid")
    midi = (tmp_path / "a.mid").read_bytes()
    body = b"RMIDDISP\3\0\0\0odd\0data" + len(midi).to_bytes(4, "little") + midi
    (tmp_path / name).write_bytes(b"RIFF" + len(body).to_bytes(4, "little") + body)
    assert Notes.read(tmp_path / name) == TUNE


def program(number, channel):
    return mido.Message("program_change", program=number, channel=channel)


@pytest.mark.parametrize("kind", [0, 1])
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ((0, 2), (0, 2), [[0, 1, 60]]),
        ((0, 2), (0, 4), [[0, 2, 60]]),
        ((0, 4), (2, 6), [[0, 1, 60], [1, 3, 60]]),
        ((0, 6), (2, 4), [[0, 1, 60], [1, 3, 60]]),
        ((0, 2), (2, 4), [[0, 1, 60], [1, 2, 60]]),
    ],
)
def test_one_key_on_two_channels_is_as_on_one(read, kind, first, second, expected):
    for channel in 0, 3:
        tracks = [[(first[0], on(60)), (first[1], off(60))]]
        tracks.append([(second[0], on(60, channel=channel)), (second[1], off(60, channel))])
        merged = [sorted(tracks[0] + tracks[1], key=lambda event: event[0])]
        assert read(*(tracks if kind else merged), kind=kind) == expected


PIANO = [(0, pedal(127)), (0, on(60)), (1, off(60)), (6, pedal(0))]
VIOLIN = [(0, program(40, 1)), (2, on(60, channel=1)), (3, off(60, 1))]


def test_a_violin_neither_obeys_the_pedal_nor_ends_the_pianos_note(read):
    with pytest.warns(UserWarning, match=r"program 40 on track 1.*tracks=\[0\]"):
        assert read(PIANO, VIOLIN) == [[0, 3, 60], [1, 1.5, 60]]
    assert read(PIANO, VIOLIN, tracks=[0]) == [[0, 3, 60]]
    assert read(PIANO, VIOLIN, tracks=1) == read(VIOLIN) == [[1, 1.5, 60]]
    with pytest.raises(ValueError, match=r"no notes on track 2;.* are \[0, 1\]"):
        read(PIANO, VIOLIN, tracks=[2])


def test_channels_pick_the_instruments_of_a_single_track(read):
    track = sorted(PIANO + VIOLIN, key=lambda event: event[0])
    with pytest.warns(UserWarning, match=r"program 40 on channel 1.*channels=\[0\]"):
        read(track, kind=0)
    assert read(track, kind=0, channels=0) == [[0, 3, 60]]
    assert read([(0, on(60, channel=9)), (1, off(60, 9))], channels=9) == [[0, 0.5, 60]]


def test_a_picked_hand_obeys_the_pedal_on_the_other_hands_track(read):
    assert read(PIANO, [(1, on(40, channel=1)), (2, off(40, 1))], tracks=1) == [[0.5, 3, 40]]


@pytest.mark.parametrize("has_notes", [False, True])
def test_the_pedal_is_the_one_that_the_notes_obey(read, has_notes, tmp_path):
    """Older Disklaviers send a late copy of the pedal on channel 3."""
    moves = [(0.8, 127), (4, 0), (4.16, 127), (6, 0)]
    copy = [(beat + 0.2, control(64, value, channel=2)) for beat, value in moves]
    extra = [(1, on(40, channel=2)), (2, off(40, 2))] * has_notes
    notes = [(1, on(60)), (2, off(60))]
    read([(beat, pedal(value)) for beat, value in moves], copy, notes, extra, ticks=500)
    first = Notes.read(tmp_path / "a.MIDI")
    assert first.offset[first.pitch == 60] == 2
    assert has_notes or first.pedal.tolist() == [[0.4, 2], [2.08, 3]]
    first.write(tmp_path / "b.mid", pedal=True)
    np.testing.assert_allclose(Notes.read(tmp_path / "b.mid").offset, first.offset)
