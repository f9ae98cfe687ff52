import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import ink_files
import pytest
from lxml import etree

from hmmrec.cli import main
from hmmrec.formats import read
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.notation.latex_writer import to_latex
from hmmrec.training.synthesis.pen_font import write

COMMAND = [sys.executable, "-m", "hmmrec", "decode"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, links or a pseudo-terminal")


def strokes_of(latex):
    return [stroke.points.tolist() for stroke in write(latex)[0].strokes]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in/sub").mkdir(parents=True)
    Path("in/a.inkml").write_bytes(ink_files.inkml(strokes_of("2+3")))
    Path("in/sub/b é.json").write_bytes(ink_files.json_pairs(strokes_of("7=4")))


@pytest.fixture
def hmmrec(capsys):
    """Return a function that runs a command, and returns its status and the lines of its output and errors."""

    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return status, out.splitlines(), err.splitlines()

    return run


def files_under(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def test_one_input_gives_bare_latex_and_several_are_named(hmmrec):
    assert hmmrec("decode", "in/a.inkml") == (0, ["2+3"], [])
    assert hmmrec("decode", "in") == (0, ["in/a.inkml\t2+3", "in/sub/b é.json\t7=4"], [])


def test_files_that_are_not_ink_are_counted(hmmrec):
    Path("in/README").write_text("Two formulas.")
    status, out, (note,) = hmmrec("decode", "in")
    assert (status, len(out)) == (0, 2) and note.startswith("in: passed over 1 file")


def test_every_format_gives_the_same_reading_from_standard_input(hmmrec, monkeypatch):
    outputs = []
    for save in ink_files.FORMATS:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(save(strokes_of("2+3")))))
        outputs.append(hmmrec("decode", "-", "--nbest", "3"))
    assert outputs == outputs[:1] * len(outputs) and outputs[0][1][0].endswith("\t2+3")


def test_nbest_lists_source_rank_probability_and_latex(hmmrec):
    sources, ranks, probabilities, readings = zip(
        *(line.split("\t") for line in hmmrec("decode", "in/a.inkml", "--nbest", "3")[1]), strict=True
    )
    assert (set(sources), ranks) == ({"in/a.inkml"}, ("1", "2", "3"))
    assert readings[0] == "2+3" and len(set(readings)) == 3
    assert sum(map(float, probabilities)) <= 1


def test_a_bad_input_gets_one_line_and_the_rest_is_done(hmmrec):
    Path("empty.inkml").write_text("<ink/>")
    status, out, err = hmmrec("decode", "empty.inkml", "gone.json", "in/a.inkml", "--format", "json")
    assert (status, err) == (1, ["empty.inkml: no strokes", "gone.json: no such file or folder"])
    empty, _, good = map(json.loads, out)
    assert empty == {"source": "empty.inkml", "error": "no strokes"}
    assert (good["source"], good["hypotheses"][0]["latex"]) == ("in/a.inkml", "2+3")


@posix_only
def test_a_file_name_cannot_break_a_line(hmmrec):
    Path("in/a.inkml").rename("in/a\tb\nc.inkml")
    assert hmmrec("decode", "in", "x\ny")[1:] == (
        ["in/a\\tb\\nc.inkml\t2+3", "in/sub/b é.json\t7=4"],
        ["x\\ny: no such file or folder"],
    )


def test_typst_is_printed_like_latex_and_written_to_typ_files(hmmrec):
    (line,) = hmmrec("decode", "in/a.inkml", "--format", "typst")[1]
    assert line == "2 + 3"
    assert hmmrec("decode", "in/a.inkml", "--format", "typst", "--nbest", "2")[1][0].split("\t")[3] == line
    hmmrec("decode", "in/a.inkml", "--format", "typst", "--out", "out")
    assert Path("out/a.typ").read_text("utf-8") == line + "\n"


def test_mathml_is_one_line_and_a_label_graph_has_the_trace_ids(hmmrec):
    (line,) = hmmrec("decode", "in/a.inkml", "--format", "mathml")[1]
    assert "".join(etree.fromstring(line).itertext()) == "2+3"
    assert any(
        line.startswith("O, ") and line.endswith("t0") for line in hmmrec("decode", "in/a.inkml", "--format", "lg")[1]
    )


def test_out_keeps_subfolders_names_and_trace_ids(hmmrec):
    Path("in/c.jsonl").write_bytes(ink_files.labelled(strokes_of("2")) * 2)
    assert hmmrec("decode", "in", "--format", "inkml", "--out", "out") == (0, [], [])
    assert files_under("out") == ["a.inkml", "c-1.inkml", "c-2.inkml", "sub/b é.inkml"]
    ink, layout = read_annotated("out/a.inkml")
    assert [stroke.id for stroke in ink.strokes] == [stroke.id for stroke in read("in/a.inkml").strokes]
    assert to_latex(layout) == "2+3"


def test_two_inputs_with_one_name_do_not_overwrite_each_other(hmmrec):
    Path("a.json").write_bytes(ink_files.json_pairs(strokes_of("7")))
    for _ in range(2):  # what an earlier run wrote is replaced
        status, _, err = hmmrec("decode", "in/a.inkml", "a.json", "--out", "out")
        assert (status, err) == (1, ["a.json: its output name out/a.tex is already taken by in/a.inkml"])
        assert Path("out/a.tex").read_text() == "2+3\n"


@posix_only
def test_no_output_overwrites_an_input_not_even_a_later_one_or_through_a_link(hmmrec):
    before = Path("in/a.inkml").read_bytes()
    Path("a.json").write_bytes(ink_files.json_pairs(strokes_of("7")))
    Path("link").symlink_to("in")
    status, _, err = hmmrec("decode", "a.json", "in", "--format", "inkml", "--out", "link")
    assert status == 1 and [line.split(": ")[0] for line in err] == ["a.json", "in/a.inkml"]
    Path("a.svg").symlink_to("in/a.inkml")
    assert hmmrec("show", "in/a.inkml", "--out", "a.svg")[0] == 1
    assert Path("in/a.inkml").read_bytes() == before
    assert Path("in/sub/b é.inkml").is_file()


@pytest.mark.parametrize(
    "call",
    [
        ["in", "--nbest", "0"],
        ["in", "--jobs", "two"],
        ["in", "--format", "lg"],
        ["in/a.inkml", "--format", "inkml", "--nbest", "2"],
        ["in", "--out", "in/a.inkml"],
        ["-", "-"],
    ],
)
def test_a_wrong_call_exits_with_2(hmmrec, call):
    assert hmmrec("decode", *call)[:2] == (2, [])


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_missing_model_is_reported_once(hmmrec, jobs):
    status, out, (line,) = hmmrec("decode", "in", "--model", "nowhere", "--jobs", jobs)
    assert (status, out) == (1, []) and "nowhere" in line


def test_two_jobs_give_the_output_of_one(hmmrec):
    Path("in/c.jsonl").write_bytes(b"".join(ink_files.labelled(strokes_of(str(n))) for n in range(40)) + b"{")
    call = ("decode", "in", "--format", "json", "--nbest", "3")
    alone = hmmrec(*call)
    assert len(alone[1]) == 43 and hmmrec(*call, "--jobs", "2") == alone


def test_show_draws_each_symbol(hmmrec):
    assert hmmrec("show", "in/a.inkml", "--out", "a.svg") == (0, [], [])
    assert len(etree.parse("a.svg").findall(".//{*}g[@class='symbol']")) == 3
    assert hmmrec("show", "in/a.inkml")[1] == Path("a.svg").read_text().splitlines()


def start_long_batch(*arguments):
    """Return a process that has refused its first input, and has thousands to go."""
    Path("many.jsonl").write_bytes(b"{}\n" + ink_files.labelled(strokes_of("2")) * 3000)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A shell's background jobs ignore Ctrl-C, and their children would inherit that. A handler is not inherited.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([*COMMAND, "many.jsonl", *arguments], start_new_session=True, bufsize=0, **pipes)
    signal.signal(signal.SIGINT, before)
    assert process.stderr.readline().startswith(b"many.jsonl:1: ")
    return process


@posix_only
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_ends_quietly_and_leaves_only_whole_files(jobs):
    with start_long_batch("--out", "out", "--jobs", jobs) as process:
        while not Path("out/many-5.tex").exists():
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate() == (b"", b"") and process.returncode == 130
    assert {path.read_text() for path in Path("out").iterdir()} == {"2\n"}


@posix_only
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_closed_pipe_ends_quietly(jobs):
    with start_long_batch("--jobs", jobs) as process:
        assert process.stdout.readline() == b"many.jsonl:2\t2\n"
        process.stdout.close()
        assert process.stderr.read() == b"" and process.wait() == 141


@posix_only
def test_a_terminal_gets_a_progress_bar():
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    done = subprocess.run([*COMMAND, "in"], stdout=subprocess.PIPE, stderr=terminal, check=True)
    os.close(terminal)
    with open(screen, "rb", buffering=0) as stream:
        assert b"0/2" in stream.read(4096)
    assert len(done.stdout.splitlines()) == 2
