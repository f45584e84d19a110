import shlex

import pytest

from privhull_rs._cli import main


@pytest.fixture
def privhull(tmp_path, capsys, monkeypatch):
    """Runs a command in an empty folder, and gives its status, output and notes."""
    monkeypatch.chdir(tmp_path)

    def run(command):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(command))
        return stop.value.code, *capsys.readouterr()

    return run
