import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import hmmrec
from hmmrec.notation.symbols import SYMBOLS

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="module")
def unpacked_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


@pytest.mark.parametrize("model", ["neural", "classic"])
def test_the_wheel_decodes_with_its_own_models(unpacked_wheel, tmp_path, model):
    code = (
        "import hmmrec; from hmmrec.training.synthesis.pen_font import write;"
        f"r = hmmrec.Recognizer({model!r}); print(r._model.folder.path, r.recognize(write('a+b')[0])[0].latex)"
    )
    environment = os.environ | {"PYTHONPATH": str(unpacked_wheel)}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    assert output.strip() == f"{unpacked_wheel / 'hmmrec' / '_models' / model} a+b"


def test_the_models_are_small_and_hold_no_pickle(unpacked_wheel):
    files = [path for path in (unpacked_wheel / "hmmrec" / "_models").rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) <= 45e6
    assert {path.suffix for path in files} == {".json", ".md", ".npz", ".onnx"}


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in hmmrec.__all__:
        assert getattr(hmmrec, name)
        assert name in manual


def test_the_docs_list_every_command_that_the_model_reads():
    listed = set(re.findall(r"\\[A-Za-z]+", (ROOT / "docs" / "symbols.md").read_text()))
    assert {label for label in SYMBOLS if label[1:].isalpha()} <= listed


def test_links_in_the_docs_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("corpora/*.md")]:
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
