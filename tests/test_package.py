import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import hmmrec
from hmmrec.notation.symbols import SYMBOLS
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.pictures import render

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


def test_the_wheel_converts_a_pdf_and_a_photo(unpacked_wheel, tmp_path):
    render(write("2+3=5")[0], np.random.default_rng(0), pen=3, size=50).save(tmp_path / "photo.jpg")
    inputs = ["photo.jpg", ROOT / "tests" / "formats" / "saved" / "vector-lined.pdf"]
    environment = os.environ | {"PYTHONPATH": str(unpacked_wheel)}
    command = [sys.executable, "-m", "hmmrec", "convert", *inputs, "--out", "out"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert "2+3=5" in (tmp_path / "out" / "photo.md").read_text()
    assert "$$" in (tmp_path / "out" / "vector-lined.md").read_text()


def test_every_shipped_model_has_a_card(unpacked_wheel):
    folders = {path.name for path in (ROOT / "models").iterdir() if path.is_dir()}
    assert {card.parent.name for card in unpacked_wheel.glob("hmmrec/_models/*/README.md")} == folders


def test_the_changelog_begins_with_this_version():
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1] == hmmrec.__version__


def test_the_models_are_small_and_hold_no_pickle(unpacked_wheel):
    files = [path for path in (unpacked_wheel / "hmmrec" / "_models").rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) <= 60e6
    assert {path.suffix for path in files} == {".json", ".md", ".npz", ".onnx"}


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in hmmrec.__all__:
        assert getattr(hmmrec, name)
        assert name in manual


def test_the_docs_list_every_command_that_the_model_reads():
    listed = set(re.findall(r"\\[A-Za-z]+", (ROOT / "docs" / "symbols.md").read_text()))
    assert {label for label in SYMBOLS if label[1:].isalpha()} <= listed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_in_the_docs_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("corpora/*.md"), *ROOT.glob("models/*/*.md")]:
        prose = re.sub(r"`[^`\n]+`", "", page.read_text("utf-8"))
        for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", prose):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name} links to {file}"
            assert not anchor or anchor in anchors(target), f"{page.name} links to {file}#{anchor}"
