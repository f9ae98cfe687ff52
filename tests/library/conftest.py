import pytest

from hmmrec.cli import main
from hmmrec.pages.reader import PageReader


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, recognizer):
    """Return a function that runs a command in an empty folder. Its `seen` lists the pages that networks looked at."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("hmmrec.conversion.reading.Recognizer", lambda *_: recognizer)
    see = PageReader.see

    def call(*arguments):
        call.seen = []
        return main([*map(str, arguments)]), *capsys.readouterr()

    call.seen = []
    monkeypatch.setattr(PageReader, "see", lambda reader, raw: call.seen.append(raw.number) or see(reader, raw))
    return call
