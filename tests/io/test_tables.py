import io
import os

import pytest

from skpiano import Notes
from skpiano.io import atomic_write, find_files, read_index, write_rows

EXPECTED = Notes([0.5, 1.25], [1, 2], [60, 61])
PLAIN = "onset,offset,pitch\n0.5,1,60\n1.25,2,61\n"


@pytest.fixture
def read(tmp_path):
    def notes(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return Notes.read(tmp_path / "a.csv")

    return notes


@pytest.mark.parametrize(
    "text",
    [
        "OnsetTime\tOffsetTime\tMidiPitch\r\n0.5\t1\t60\r\n\r\n1.25\t2\t61\r\n",
        "# onset,offset,note\n0.5\t1\t60.0\n1.25\t2\t61.0\n",
        "0.5 1 60\n1.25  2  61",
        "# onset offset pitch\n5.0e-01 1.0e+00 6.0e+01\n# 3 4 62\n1.25 2 61\n",
        "# onset and offset in seconds\n0.5 1 60\n1.25 2 61\n",
        "start_time_s,end_time_s,pitch_midi,pitch_bend\n0.5,1,60,1,1,0\n1.25,2,61,0\n",
        "0,5 1 60\n1,25 2 61",
        "0.5, 1, 60\r1.25, 2, 61\r",
        "PITCH,Offset (s),Onset (s)\nC4,1,0.5\nDb4,2,1.25\n",
        "sep=;\nonset;offset;pitch\n0,5;1;60\n;;\n1,25;2;61\n",
        'Étude no. 3, take 2,,\n\n"onset","offset","pitch"\n"0,5","1","60"\n"1,25","2","C#4"\n',
        "Take 2\n0.5,1,60\n1.25,2,61\n",
        ",start,duration,pitch,hand\n0,0.5,0.5,60,left\n1,1.25,0.75,61,right\n",
    ],
)
def test_forms_of_one_table(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read("Prélude\n" + PLAIN, encoding) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "3,x,60\n", "line 4: the offset 'x' is not a plain number"),
        (PLAIN + "3,4\n", "line 4: no pitch"),
        (PLAIN + "3,2,60\n", "line 4: .*before its onset"),
        (PLAIN + "3,4,261.6\n", "line 4: A pitch must be a whole number"),
        (PLAIN + "3,5,4,5,60\n", "line 4: 5 cells where 3"),
        ("0.5\t1\t60\n1,250\t2,000\t61\n", "line 2: '1,250' is ambiguous"),
        ("onset_ms,offset_ms,pitch\n500,1000,60\n", "line 1: the header must name"),
        ("# onset_ms,offset_ms,pitch\n500,1000,60\n", "line 1: the header must name"),
        ("onset,offset,pitch,Onset\n0.5,1,60,0.7\n", "line 1: the header names the onset twice"),
        (PLAIN + "#VALUE!,4,60\n", "line 4: the onset '#VALUE!'"),
        ("\n", "it is empty"),
        ("Just some words.\n", "line 1: found neither notes nor a header"),
        ("0,99999999,60\n", "over the limit"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(read, text, message):
    with pytest.raises(ValueError, match=rf"a\.csv: .*{message}"):
        read(text)


def test_limit_on_the_number_of_notes(read, monkeypatch):
    monkeypatch.setattr("skpiano.io._limits.MAX_NOTES", 1)
    with pytest.raises(ValueError, match="more notes than the limit"):
        read(PLAIN)


def test_index_with_a_title_quotes_and_semicolons(tmp_path):
    (tmp_path / "i.csv").write_text('My copy\nB ;a\n"x;\ny";1\n\n', encoding="utf-16")
    assert read_index(tmp_path / "i.csv", ["a", "b"]) == [{"a": "1", "b": "x;\ny"}]
    with pytest.raises(ValueError, match="no line names the columns a, c"):
        read_index(tmp_path / "i.csv", ["a", "c"])


def test_a_stray_byte_leaves_the_other_accents(tmp_path):
    (tmp_path / "i.csv").write_bytes("a,b\nFrédéric,Op.\xa010 ".encode() + b"\xe9")
    assert read_index(tmp_path / "i.csv", ["a", "b"]) == [{"a": "Frédéric", "b": "Op. 10 é"}]


def test_formulas_stay_text():
    write_rows(file := io.BytesIO(), [["=1+1", -1, "@a", "b"]], ",")
    assert file.getvalue() == b"'=1+1,-1,'@a,b\n"


def test_interrupted_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(tmp_path / "a") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX files")
def test_a_write_keeps_permissions_and_replaces_no_pipe(tmp_path):
    (tmp_path / "a.csv").touch(0o600)
    EXPECTED.write(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").stat().st_mode & 0o777 == 0o600
    os.mkfifo(tmp_path / "b.csv")
    with pytest.raises(OSError, match="a device or a pipe"):
        EXPECTED.write(tmp_path / "b.csv")


def test_litter_is_passed_over(tmp_path):
    for name in ("a.WAV", "._a.wav", ".DS_Store", "__MACOSX/b.wav", "sub/c.d.wav"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [path.name for path in find_files(tmp_path, {".wav"})] == ["a.WAV", "c.d.wav"]
