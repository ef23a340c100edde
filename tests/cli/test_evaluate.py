"""``evaluate`` takes no estimate for the truth, and scores all that the truth holds."""

import pytest
from helpers import TUNE

from skpiano import Notes
from skpiano.io import write_notes

HALF = TUNE.select(slice(3))


def recall(run, row="onset"):
    line = next(line for line in run.out.splitlines() if line.startswith(f"{row}  "))
    return float(line.split()[-2])


@pytest.mark.parametrize("kind", ["mid", "tsv", "csv", "mirex", "multif0"])
def test_transcribing_the_truths_folder_changes_no_score(run, kind):
    TUNE.write("in/a.TXT" if kind in ("mid", "tsv", "csv") else "in/labels/a.txt")
    write_notes(HALF, "est/a.mid", estimate=True)
    assert run(f"transcribe in --method gcos --format {kind}") == (0, [])
    assert run("evaluate in est") == (0, [])
    assert "over 1 recording" in run.out
    assert recall(run) == 0.5


def test_among_the_estimates_a_transcription_outranks_labels(run):
    TUNE.write("truth/a.tsv")
    TUNE.write("in/a.mid")
    write_notes(HALF, "in/a.csv", estimate=True)
    assert run("evaluate truth in") == (0, [])
    assert recall(run) == 0.5


def test_a_recording_without_labels_is_not_scored_against_itself(run):
    for name in ("in/a.mid", "in/b.mid", "est/a.mid", "est/b.mid"):
        write_notes(HALF, name, estimate=True)
    code, (warning,) = run("evaluate in est")
    assert (code, recall(run)) == (0, 1)
    assert "agreement, not accuracy" in warning

    TUNE.write("in/a.csv")
    code, (warning,) = run("evaluate in est")
    assert (code, recall(run)) == (0, 0.5)
    assert warning.endswith("1 estimate(s) without true notes: est/b.mid")


def test_velocities_releases_and_the_pedal_are_scored_where_the_truth_has_them(run, tmp_path):
    columns = [0, 1], [2, 2], [60, 64], [40, 80]
    true = Notes(*columns, release=[0.5, 1.5], pedal=[[0, 2]])
    true.write("truth/a.mid", pedal=True)
    Notes(*columns, release=[2, 1.5], pedal=[[1, 2]]).write("est/a.mid", pedal=True)
    for name in ("truth/b.txt", "est/b.mid"):
        true.write(name, pedal=name.endswith("mid"))
    assert run("evaluate truth est -o scores.csv") == (0, [])
    rows = "onset+offset", "onset+velocity", "onset+release", "pedal"
    assert [recall(run, row) for row in rows] == [1, 1, 0.5, 0.5]
    assert run.out.splitlines()[-1].split() == ["pedal", "1.000", "0.500", "0.667"]
    lines = (tmp_path / "scores.csv").read_text().splitlines()
    assert [line.split(",")[-1] for line in lines] == ["pedal f1", "0.6667", ""]
