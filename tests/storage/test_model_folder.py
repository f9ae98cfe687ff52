import itertools
import os
import shutil
import sys

import pytest

from hmmrec.errors import HmmrecError, ModelError
from hmmrec.storage.model_folder import ModelFolder, install_model, write_model

OLD = {"a.onnx": b"old a", "b.npz": b"old b", "gone.npz": b"old c"}
NEW = {"a.onnx": b"new a", "b.npz": b"new b", "twin.npz": b"new b"}


def write(path, label, files):
    write_model(path, {"kind": "neural", "labels": [label]}, files)


def content(path):
    folder = ModelFolder(path)
    return folder.labels[0], {name: folder.read(name) for name in folder.digests}


def names(path):
    return {file.name for file in path.iterdir()}


@pytest.fixture
def out(tmp_path):
    write(tmp_path / "out", "old", OLD)
    (tmp_path / "out" / "README.md").write_text("mine")
    write(tmp_path / "out" / "unfinished" / "model", "new", NEW)
    return tmp_path / "out"


def states_while(action, folder, monkeypatch):
    """Return copies of a folder as a kill would leave it, before and after each step that changes a name in it."""
    copies, numbers = [], itertools.count()

    def watched(step):
        def run(*arguments, **keywords):
            copies.append(shutil.copytree(folder, f"{folder}-{next(numbers)}"))
            step(*arguments, **keywords)
            copies.append(shutil.copytree(folder, f"{folder}-{next(numbers)}"))

        return run

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(os, name, watched(getattr(os, name)))
        action()
    return [folder.parent / os.path.basename(copy) for copy in copies]


@pytest.mark.parametrize("installing", [True, False])
def test_a_kill_at_any_step_leaves_the_old_model_or_the_new(out, monkeypatch, installing):
    def replace():
        return install_model(out / "unfinished" / "model", out) if installing else write(out, "new", NEW)

    states = states_while(replace, out, monkeypatch)
    assert [found for found, _ in itertools.groupby(map(content, states))] == [("old", OLD), ("new", NEW)]
    assert names(out) == {*NEW, "manifest.json", "README.md", "unfinished"}
    assert (out / "README.md").read_text() == "mine"
    assert content(out / "unfinished" / "model") == ("new", NEW)


def test_a_write_after_a_killed_one_is_as_safe_and_gives_the_files_their_plain_names(out, monkeypatch):
    states = states_while(lambda: write(out, "new", NEW), out, monkeypatch)
    killed = next(state for state in states if content(state)[0] == "new")
    assert (killed / "a.onnx").read_bytes() == OLD["a.onnx"]
    manifest, tuned = ModelFolder(killed).manifest | {"labels": ["tuned"]}, NEW | {"b.npz": b"tuned"}
    states = states_while(lambda: write_model(killed, manifest, {"b.npz": b"tuned"}), killed, monkeypatch)
    assert [found for found, _ in itertools.groupby(map(content, states))] == [("new", NEW), ("tuned", tuned)]
    assert {name: (killed / name).read_bytes() for name in tuned} == tuned
    assert not any(name.startswith(".") for name in names(killed))


def test_a_damaged_draft_replaces_nothing(out):
    (out / "unfinished" / "model" / "b.npz").write_bytes(b"cut")
    with pytest.raises(ModelError, match="checksum"):
        install_model(out / "unfinished" / "model", out)
    assert content(out) == ("old", OLD)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_private_model_stays_private_and_a_file_that_the_user_changed_stays(out):
    (out / "gone.npz").write_bytes(b"mine")
    for name in ("a.onnx", "manifest.json"):
        (out / name).chmod(0o600)
    install_model(out / "unfinished" / "model", out)
    assert [(out / name).stat().st_mode & 0o777 for name in ("a.onnx", "manifest.json")] == [0o600, 0o600]
    assert (out / "gone.npz").read_bytes() == b"mine"


def test_a_missing_onnx_runtime_is_named_and_the_model_is_not_blamed(out, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(HmmrecError, match=r"^ONNX Runtime cannot be imported .*pip install onnxruntime"):
        ModelFolder(out).checked(lambda folder: folder.network("a.onnx"))


@pytest.mark.parametrize("fault", [MemoryError, AttributeError, NameError, ImportError, RuntimeError])
def test_a_fault_outside_the_model_is_not_called_damage(out, fault):
    def build(_):
        raise fault

    with pytest.raises(fault):
        ModelFolder(out).checked(build)


def test_files_that_cannot_be_parsed_get_one_line(out):
    write(out, "cut", {"a.onnx": b"no network", "b.npz": b"PK\x03\x04 no archive"})
    with pytest.raises(ModelError, match=r"cannot be loaded: .*ONNXRuntimeError"):
        ModelFolder(out).checked(lambda folder: folder.network("a.onnx"))
    with pytest.raises(ModelError, match="damaged"):
        ModelFolder(out).checked(lambda folder: folder.arrays("b.npz"))
