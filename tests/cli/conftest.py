import pytest
from helpers import TUNE, play

from skpiano.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder with in/a.wav, and gives the exit code and the error lines."""
    monkeypatch.chdir(tmp_path)
    play(TUNE).write("in/a.wav")

    def command(line):
        code = main(line.split())
        command.out, errors = capsys.readouterr()
        return code, errors.splitlines()

    return command
