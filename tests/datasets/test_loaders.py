from pathlib import Path

import numpy as np
import pytest
from helpers import TUNE, encode, play

from skpiano import Audio, Notes, datasets
from skpiano.io import write_notes


def put(folder, *names):
    for name in names:
        (Audio(np.zeros(9), 8000) if name.lower().endswith(".wav") else TUNE).write(folder / name)


def test_recordings_pair_by_stem(tmp_path):
    put(tmp_path, "op. 10.WAV", "op. 10.tsv", "sub/é.wav", "sub/é.mid", "._é.wav", "alone.wav")
    with pytest.warns(UserWarning, match=r"left out: alone\.wav"):
        found = datasets.load_recordings(tmp_path)
    assert found.groups.tolist() == ["op. 10", "é"]
    assert found.target[0] == TUNE
    with pytest.raises(ValueError, match="has an annotation file"):
        datasets.load_recordings(tmp_path, pattern="alone*")
    with pytest.raises(FileNotFoundError, match="no such folder"):
        datasets.load_recordings(tmp_path / "gone")


@pytest.mark.parametrize(
    ("name", "pitch"),
    [
        ("060.wav", 60),
        ("60_2.ogg", 60),
        ("C#4.aiff", 61),
        ("Piano.mf.Db4.aiff", 61),
        ("MAPS_ISOL_NO_M_S1_M40_ENSTDkCl.wav", 40),
        ("A0.flac", 21),
        ("D#4v16.wav", 63),
        ("F7.wav", 101),
    ],
)
def test_single_note_gets_its_key_and_onset(name, pitch, tmp_path):
    sound = play(Notes([0.737], [1.5], [pitch])).samples
    Audio(sound + np.random.default_rng(0).normal(0, 1e-4, len(sound)), 16000).write(
        tmp_path / name
    )
    (note,) = datasets.load_isolated_notes(tmp_path).target
    assert note.pitch.tolist() == [pitch]
    assert note.onset[0] == pytest.approx(0.737, abs=0.005)


@pytest.mark.parametrize(
    ("name", "message"), [("take.wav", "does not tell one key"), ("C4.wav", "silent")]
)
def test_bad_single_notes(name, message, tmp_path):
    put(tmp_path, name)
    with pytest.raises(ValueError, match=message):
        datasets.load_isolated_notes(tmp_path)


def test_estimates_in_a_sibling_folder_are_not_taken_for_labels(tmp_path):
    put(tmp_path, "wav/a.wav", "labels/a.tsv")
    Notes().write(tmp_path / "estimates/a.mid")
    assert datasets.load_recordings(tmp_path).target[0] == TUNE
    (tmp_path / "labels").rename(tmp_path / "mine")
    with pytest.raises(ValueError, match="notes in estimates and mine"):
        datasets.load_recordings(tmp_path)


def test_numbers_of_works_takes_and_days_are_no_keys(tmp_path):
    put(tmp_path, "a.wav", "a.mid", "Prelude Op. 28.wav", "take_21.wav", "2024-05-23.wav")
    with pytest.warns(UserWarning, match=r"3 recording\(s\) .* left out"):
        assert datasets.load_training_folder(tmp_path).groups.tolist() == ["a"]


@pytest.mark.parametrize("name", ["{:02}.wav", "key_{}_mf.wav"])
def test_keys_counted_from_one_are_not_taken_for_pitches(name, tmp_path):
    put(tmp_path, name.format(1), name.format(40))
    with pytest.raises(ValueError, match="counted from 1"):
        datasets.load_training_folder(tmp_path)


def test_maps(tmp_path):
    stems = [
        "MAPS_ENSTDkAm_2/ENSTDkAm/MUS/MAPS_MUS-chpn_op7_1_ENSTDkAm",
        "MAPS_AkPnBcht_2/AkPnBcht/MUS/MAPS_MUS-chpn_op7_1_AkPnBcht",
        "ENSTDkAm/ISOL/NO/MAPS_ISOL_NO_F_S0_M60_ENSTDkAm",
        "ENSTDkAm/ISOL/NO/MAPS_ISOL_NO_F_S1_M61_ENSTDkAm",
        "ENSTDkAm/ISOL/TR1/MAPS_ISOL_TR1_F_S1_M61_ENSTDkAm",
        "ENSTDkAm/RAND/MAPS_RAND_P2_M21-108_I32-96_S0_n1_ENSTDkAm",
        "ENSTDkAm/UCHO/MAPS_UCHO_C0-4-7_I32-96_S0_n1_ENSTDkAm",
    ]
    put(tmp_path, *(stem + suffix for stem in stems for suffix in (".wav", ".txt")))
    assert datasets.load_maps(tmp_path).groups.tolist() == ["chpn_op7_1"] * 2
    assert datasets.load_maps(tmp_path, split="train").piano.tolist() == ["AkPnBcht"]
    found = datasets.load_maps(tmp_path, subsets=["ISOL/NO", "RAND", "UCHO"], pianos="ENSTDkAm")
    assert found.subset.tolist() == ["ISOL", "ISOL", "RAND", "UCHO"]
    assert len(datasets.load_maps(tmp_path, subsets="ISOL/TR").data) == 1
    with pytest.raises(ValueError, match="no MAPS recording of AkPnBct"):
        datasets.load_maps(tmp_path, pianos=["ENSTDkAm", "AkPnBct"])


def test_maestro(tmp_path):
    put(tmp_path, "2004/a.wav", "2004/a.midi", "2018/b.wav", "2018/b.midi")
    (tmp_path / "maestro-v3.0.0.csv").write_text(
        "canonical_composer,canonical_title,split,year,midi_filename,audio_filename,duration\n"
        'Frédéric Chopin,"Etude, Op. 10",train,2004,2004/a.midi,2004/a.wav,3.1\n'
        'Frédéric Chopin,"Etude, Op. 25",test,2018,2018/b.midi,2018/b.wav,3.2\n',
        encoding="utf-8",
    )
    assert datasets.load_maestro(tmp_path).split.tolist() == ["train", "test"]
    assert datasets.load_maestro(tmp_path, split="test").groups.tolist() == [
        "Frédéric Chopin: Etude, Op. 25"
    ]
    (tmp_path / "2018/b.wav").unlink()
    with pytest.raises(FileNotFoundError, match=r"missing, such as .*b\.wav"):
        datasets.load_maestro(tmp_path)


def test_smd(tmp_path):
    for stem in ("Bach_BWV849-01_001_20090916-SMD", "Bach_BWV849-01_002_20100101-SMD"):
        folders = "wav_22050_mono", "wav_44100_stereo", "midi_wav_22050_mono"
        put(tmp_path, f"midi/{stem}.mid", *(f"{folder}/{stem}.wav" for folder in folders))
    found = datasets.load_smd(tmp_path)
    assert found.groups.tolist() == ["Bach_BWV849-01"] * 2
    assert all("/wav_22050_mono/" in path for path in found.data)


def test_single_note_ends_where_it_is_damped(tmp_path):
    datasets.make_notes([50], duration=1, release=0.5).data[0].write(tmp_path / "50.wav")
    assert datasets.load_isolated_notes(tmp_path).target[0].offset[0] == pytest.approx(
        1.25, abs=0.05
    )


SMD_STEM = "Bach_BWV849-01_001_20090916-SMD"
MAPS_STEM = "MAPS_MUS-bach_846_ENSTDkCl"


@pytest.mark.parametrize("estimate", [Notes(), Notes(0, 1, 99)], ids=len)
@pytest.mark.parametrize("ending", ["mid", "tsv", "csv", "txt", "mirex", "multif0"])
@pytest.mark.parametrize(
    ("load", "audio", "labels"),
    [
        (datasets.load_smd, f"wav_22050_mono/{SMD_STEM}", f"midi/{SMD_STEM}.mid"),
        (datasets.load_maps, MAPS_STEM, f"{MAPS_STEM}.TXT"),
        (datasets.load_recordings, "wav/a", "mine/a.csv"),
        (datasets.load_training_folder, "wav/a", "labels/a.txt"),
    ],
)
def test_an_estimate_never_outranks_the_labels(load, audio, labels, ending, estimate, tmp_path):
    put(tmp_path, f"{audio}.wav", labels)
    kind = ending if ending in ("mirex", "multif0") else None
    name = f"{Path(audio).name}.{'txt' if kind else ending}"
    for place in (tmp_path / Path(audio).parent / name, tmp_path / "estimates" / name):
        if not place.exists():
            write_notes(estimate, place, estimate=True, format=kind)
    assert load(tmp_path).target[0].pitch.tolist() == TUNE.sorted().pitch.tolist()


@pytest.mark.parametrize("load", [datasets.load_isolated_notes, datasets.load_training_folder])
def test_the_name_of_a_single_note_outranks_an_estimate(load, tmp_path):
    play(Notes(0.1, 0.5, 60)).write(tmp_path / "060.wav")
    write_notes(Notes(0.1, 0.5, 72), tmp_path / "060.mid", estimate=True)
    assert load(tmp_path).target[0].pitch.tolist() == [60]


def test_an_estimate_alone_is_used_with_a_warning_and_never_in_a_corpus(tmp_path):
    put(tmp_path, f"{SMD_STEM}.wav")
    write_notes(TUNE, tmp_path / f"{SMD_STEM}.csv", estimate=True)
    with pytest.warns(UserWarning, match="no labels but skpiano's own transcriptions"):
        assert datasets.load_recordings(tmp_path).target[0] == TUNE
    with pytest.raises(ValueError, match="has an annotation file"):
        datasets.load_smd(tmp_path)


def test_maestro_titles_that_differ_in_spelling_alone_are_one_group(tmp_path):
    pieces = [
        [
            "Nocturne in C-sharp Minor, Op. 27 No. 1",
            "Nocturne Op. 27 No. 1 in C-sharp Minor",
            "NOCTURNE  in C sharp minor op.27, no.1",
            "Nocturne in C# Minor, Opus 27 #1",
            "No. 1, Op27 - Nocturne, Csharp minor",
        ],
        ["Nocturne in C Minor, Op. 27 No. 1"],
        ["Étude Op. 10 No. 12", "Etude, Op.10, No.12", "EtudeOp.10No.12"],
        ["Etude Op. 12 No. 10"],
        ["Etude Op. 101 No. 2"],
        ["Prelude IV", "IV. Prelude"],
        ["Prelude VI"],
    ]
    put(tmp_path, "a.wav", "a.midi")
    rows = [
        f'{composer},"{title}",train,2004,a.midi,a.wav\n'
        for composer in ("Frédéric Chopin", "chopin frederic", "Franz Liszt")
        for titles in pieces
        for title in titles
    ]
    header = "canonical_composer,canonical_title,split,year,midi_filename,audio_filename\n"
    (tmp_path / "maestro-v3.0.0.csv").write_text(header + "".join(rows), encoding="utf-8")
    chopin, respelled, liszt = datasets.load_maestro(tmp_path).groups.reshape(3, -1).tolist()
    assert [chopin.count(group) for group in dict.fromkeys(chopin)] == list(map(len, pieces))
    assert respelled == chopin
    assert set(liszt).isdisjoint(chopin)

    write_notes(TUNE, tmp_path / "a.midi", estimate=True)
    with pytest.raises(ValueError, match="is a transcription"):
        datasets.load_maestro(tmp_path)


def test_a_recording_in_several_formats_is_loaded_once(tmp_path):
    audio = play(TUNE)
    for name in "Audio/a.wav", "Audio/a.mp3", "Room/a.wav":
        audio.write(tmp_path / name)
    (tmp_path / "Video").mkdir()
    for name in "ab":
        encode(tmp_path / f"Video/{name}.mp4", audio, "aac")
        TUNE.write(tmp_path / f"MIDI/{name}.mid")
    with pytest.warns(UserWarning, match=r"another format: Audio.a\.mp3, Video.a\.mp4$"):
        found = datasets.load_recordings(tmp_path).data.tolist()
    assert found == [str(tmp_path / n) for n in ("Audio/a.wav", "Room/a.wav", "Video/b.mp4")]
    assert len(datasets.load_recordings(tmp_path, pattern="*.mp4").data) == 2


def test_groups_by_folder(tmp_path):
    for name in "Bach/Fugue/Lee", "Bach/Fugue/Shi", "Liszt/Fugue/Lee":
        play(TUNE).write(tmp_path / f"{name}.wav")
        TUNE.write(tmp_path / f"{name}.mid")
    play(TUNE).write(tmp_path / "Ravel/wav/Lee.wav")
    TUNE.write(tmp_path / "Ravel/midi/Lee.mid")
    groups = datasets.load_recordings(tmp_path, group_by="folder").groups.tolist()
    assert groups == ["Bach/Fugue", "Bach/Fugue", "Liszt/Fugue", "Ravel"]
    with pytest.raises(ValueError, match="no notes on track 1"):
        datasets.load_recordings(tmp_path, tracks=1)
