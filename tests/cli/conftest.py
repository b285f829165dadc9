import sys

import pytest

from tests.readers.following import every_suggestion_is_followed  # noqa: F401
from trimfill.cli import main


@pytest.fixture
def command(monkeypatch, capsys):
    """Run the command line: its output and its notes; or None and its error."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["trimfill", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        said = capsys.readouterr()
        return (said.out, said.err) if stop.value.code == 0 else (None, stop.value.code)

    return run
