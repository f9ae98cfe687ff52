import os

import ink_files
import pytest

from hmmrec.errors import InkError
from hmmrec.formats import read, read_paths

STROKES = [[[1, 2], [3, 4]]]


def found(folder):
    return [(os.path.relpath(result.source, folder), isinstance(result, InkError)) for result in read_paths([folder])]


def test_a_folder_is_searched_in_name_order_and_what_is_not_ink_is_passed_over(tmp_path):
    (tmp_path / "b").mkdir()
    files = {
        "c é.INKML": ink_files.scg(STROKES),
        "b/broken.Json": b"{",
        "b/cut": ink_files.inkml(STROKES)[:-9],
        "a.inkml": ink_files.inkml(STROKES),
        "._a.inkml": b"\0\5\26\7",
        "README": b"[Notes](notes.md) on <ink> files",
        "page.html": b"<html><svg></svg></html>",
        "settings.cfg": b'{"theme": "dark"}',
        "other.zip": ink_files.archive({"a.txt": "a"}),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    assert found(tmp_path) == [("a.inkml", False), ("b/broken.Json", True), ("b/cut", True), ("c é.INKML", False)]


@pytest.mark.parametrize("write", ink_files.FORMATS)
def test_every_format_is_found_in_a_folder_by_its_content(write, tmp_path):
    (tmp_path / "saved.dat").write_bytes(write(STROKES))
    assert found(tmp_path) == [("saved.dat", False)]


@pytest.mark.skipif(os.name != "posix", reason="needs links and named pipes")
def test_links_that_loop_and_named_pipes_do_not_hang_the_search(tmp_path):
    (tmp_path / "a.inkml").write_bytes(ink_files.inkml(STROKES))
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "gone.inkml").symlink_to(tmp_path / "nothing")
    os.mkfifo(tmp_path / "pipe.inkml")
    assert found(tmp_path) == [("a.inkml", False), ("gone.inkml", True)]


def test_a_missing_file_and_an_empty_folder_are_refused(tmp_path):
    reasons = [error.reason for error in read_paths([tmp_path / "a.inkml", tmp_path])]
    assert reasons == ["no such file or folder", "the folder has no ink files"]
    with pytest.raises(InkError, match="a folder, not a file"):
        read(tmp_path)


def test_one_ink_of_several_is_named_by_its_number(tmp_path):
    path = tmp_path / "a.jsonl"
    path.write_bytes(ink_files.labelled(STROKES) + ink_files.labelled([[(7, 8)]]))
    ink = read(f"{path}:2")
    assert (ink.source, ink.strokes[0].points.tolist()) == (f"{path}:2", [[7, 8]])
    with pytest.raises(InkError, match=r"several inks; name one of them, as in .*a\.jsonl:1"):
        read(path)
    with pytest.raises(InkError, match="no ink has the number 3"):
        read(f"{path}:3")


def test_the_files_that_are_passed_over_are_counted(tmp_path, capsys):
    (tmp_path / "a.inkml").write_bytes(ink_files.inkml(STROKES))
    (tmp_path / ".hidden").touch()
    assert found(tmp_path) and capsys.readouterr().err == ""
    for name in ("a.txt", "b.TXT", "README"):
        (tmp_path / name).write_text("words")
    assert found(tmp_path) == [("a.inkml", False)]
    note = f"{tmp_path}: passed over 3 files that are not ink (2 .txt, 1 without an extension)\n"
    assert capsys.readouterr().err == note
