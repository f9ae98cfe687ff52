import errno
import os
import stat

import pytest

from hmmrec.errors import HmmrecError
from hmmrec.storage.atomic_writes import write_atomically

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755, 0o444])
def test_a_replaced_file_keeps_its_permissions_also_through_a_link(tmp_path, mode):
    file, link = tmp_path / "file", tmp_path / "link"
    file.write_text("old")
    file.chmod(mode)
    link.symlink_to(file)
    write_atomically(link, "new")
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode), link.is_symlink()) == ("new", mode, True)


def test_a_new_file_gets_the_usual_permissions(tmp_path):
    (tmp_path / "usual").write_text("")
    write_atomically(tmp_path / "new", "")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_root_leaves_a_file_to_its_owner(tmp_path):
    if os.geteuid():
        pytest.skip("needs root")
    (file := tmp_path / "file").write_text("old")
    os.chown(file, 1234, 5678)
    write_atomically(file, "new")
    assert (file.stat().st_uid, file.stat().st_gid) == (1234, 5678)


def test_the_content_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    (file := tmp_path / "file").write_text("old")
    synced = []

    def record(descriptor):
        status = os.fstat(descriptor)
        synced.append(("folder" if stat.S_ISDIR(status.st_mode) else status.st_size, file.read_text()))

    monkeypatch.setattr(os, "fsync", record)
    write_atomically(file, "newer")
    assert synced == [(5, "old"), ("folder", "newer")]


def test_a_failed_sync_keeps_the_old_file_unless_the_disk_cannot_sync_at_all(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    code = errno.EINVAL
    write_atomically(tmp_path / "file", "old")
    code = errno.ENOSPC
    with pytest.raises(HmmrecError, match="file: cannot be written: No space"):
        write_atomically(tmp_path / "file", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("file", "old")]
