import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def tool(name, *arguments):
    command = [sys.executable, "-m", f"tools.benchmarks.{name}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT)


@pytest.mark.parametrize("folder", ["", "missing"])
@pytest.mark.parametrize("name", ["ablation", "speed", "lookup", "pictures", "stacks", "profiles"])
def test_a_tool_names_a_corpus_that_it_cannot_use(name, folder, tmp_path):
    done = tool(name, *[tmp_path / folder] * (2 if name == "profiles" else 1))
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert line.startswith(str(tmp_path / folder))


def test_a_bad_file_does_not_stop_a_measurement(tmp_path):
    shutil.copy(ROOT / "corpora/samples/sum.inkml", tmp_path)
    (tmp_path / "bad.inkml").touch()
    done = tool("ablation", tmp_path, "--ink-only")
    assert done.returncode == 0
    assert "bad.inkml: the file is empty" in done.stderr
    assert "| the shipped model | 100.00 |" in done.stdout


def test_speed_is_compared_with_another_checkout(tmp_path):
    shutil.copy(ROOT / "corpora/samples/sum.inkml", tmp_path)
    done = tool("speed", tmp_path, "--old", ROOT, "--starts", "1", "--model", "classic", "--only", "formulas", "start")
    assert done.returncode == 0, done.stderr
    rows = done.stdout.splitlines()[2:]
    assert len(rows) == 4
    assert all(re.fullmatch(r"\| [^|]+ \| [\d.]+ (ms|MB) \| [\d.]+ \1 \([\d.]+\) \|", row) for row in rows)
    assert tool("speed", tmp_path, "--old", tmp_path).stderr == f"{tmp_path}: not a checkout of hmmrec\n"


def test_an_unknown_row_of_the_results_is_refused():
    done = tool("results", "2041")
    assert done.returncode == 2
    assert "no row has '2041'" in done.stderr
