"""Every command in the README runs in a fresh clone, and prints what the README says that it does."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import urllib.request
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parent.parent
SETS_UP = re.compile(r"python3? -m venv |(\.venv/bin/)?pip install |(\.|source) \.venv/bin/activate$|tools/test\b")
# A block of text is the output of the block before it, if only HTML tags and pictures stand between them.
FENCED = re.compile(r"^```(\w*)\n(.*?)^```\n(?:(?:\n|[<!][^\n]*\n)+```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
COMMAND_TABLE = re.compile(r"^\| command \|.*\n.*\n((?:\|.*\n)+)", re.MULTILINE)
PATIENCE = 300  # seconds, after which a command is taken to hang

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the README's commands are for a POSIX shell")


class Command(NamedTuple):
    line: str
    output: str | None = None


def commands(markdown):
    """Return the commands of code blocks, of the table of commands and of running text, but those that set up."""
    found = []
    for language, code, output in FENCED.findall(markdown):
        if language == "python":
            found.append(Command(f"python -c {shlex.quote(code)}", output or None))
        elif language in ("sh", "bash", "shell", ""):
            *first, last = filter(None, map(str.strip, re.split(r"\n|&&", code.replace("\\\n", ""))))
            found += [*map(Command, first), Command(last, output or None)]
    prose = FENCED.sub("", markdown)
    cells = [row.split(" | ")[0] for table in COMMAND_TABLE.findall(prose) for row in table.splitlines()]
    spans = [cell.strip("|` ") for cell in cells] + re.findall(r"`(hmmrec [^`]+)`", prose)
    found += map(Command, dict.fromkeys(spans))
    return [command for command in found if not SETS_UP.match(command.line) and not command.line.startswith("#")]


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """Return a function that starts a command in a copy of the files that git tracks, as if hmmrec were installed."""
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("only git knows what a fresh clone holds")
    clone = tmp_path_factory.mktemp("clone")
    for name in subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
    scripts = clone / ".venv" / "bin"
    scripts.mkdir(parents=True)
    for name, arguments in (("python", ""), ("hmmrec", "-m hmmrec")):
        (scripts / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        (scripts / name).chmod(0o755)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("HMMREC_")} | {
        "PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(clone),
        "HMMREC_HOME": str(tmp_path_factory.mktemp("home")),
    }
    return lambda line: subprocess.Popen(
        line,
        shell=True,
        cwd=clone,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
    )


def test_commands_are_found_in_blocks_tables_and_text():
    markdown = (
        "```sh\npython3 -m venv .venv && .venv/bin/pip install . && a 1\n```\n\n```text\nout\n```\n\n"
        "```sh\ntools/test\nb \\\n2\n```\n\n```python\nc\n```\n\nRun `hmmrec d`, not `e`.\n\n"
        "| command | does |\n| --- | --- |\n| `f` | `g` |\n| `hmmrec h` | |\n"
    )
    lines = ["b 2", "python -c 'c\n'", "f", "hmmrec h", "hmmrec d"]
    assert commands(markdown) == [Command("a 1", "out\n"), *map(Command, lines)]


def test_the_first_command_converts_the_page_that_is_shown():
    readme = (ROOT / "README.md").read_text("utf-8")
    first, shown = commands(readme)[0], re.search(r"!\[.*?\]\((.+?)\)", readme)[1]
    assert first.line.endswith(f"hmmrec convert {shown}")
    assert "$$" in first.output


@pytest.mark.parametrize("command", commands((ROOT / "README.md").read_text("utf-8")), ids=lambda c: c.line[:40])
def test_a_command_of_the_readme_runs(start, command):
    serves = re.search(r"\S*hmmrec (serve|review)\b", command.line)
    line = command.line
    if serves:
        line = line.replace(serves[0], f"exec hmmrec {serves[1]} --port 0")  # port 8000 may be someone else's
    with start(line) as process:
        watchdog = threading.Timer(PATIENCE, os.killpg, (process.pid, signal.SIGKILL))
        watchdog.start()
        try:
            if serves:
                address = re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0]
                with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
                    assert b"<html" in page.read()
            else:
                output = process.communicate()[0]
                assert process.returncode == 0
                assert command.output in (None, output)
        finally:
            watchdog.cancel()
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
