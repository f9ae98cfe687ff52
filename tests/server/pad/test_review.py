"""`hmmrec review` in a browser, from a PDF to the converted document."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import doubting
from ink_files import pdf_of_strokes
from written_pages import written_page

from hmmrec.cli import main
from hmmrec.profiles import store

from .driver import expect


def strokes(*lines, left=60):
    return [(points + (left, 80)).tolist() for points in written_page(lines)[0]]  # noqa: RUF005


def test_corrections_outlast_a_kill_and_a_new_export(browser, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    monkeypatch.setenv("HMMREC_TOKEN", "s3cret")
    pages = [strokes("$2+3=5$", "$4+7$"), strokes("$3=2+4$", "$7=3+4$", left=70)]
    Path("notes.pdf").write_bytes(pdf_of_strokes(*pages))
    command, faults = [sys.executable, doubting.__file__, "review", "notes.pdf"], []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, browser.new_page() as page:
        try:
            page.on("pageerror", lambda error: faults.append(error))
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.goto(re.search(r"http://\S+", server.stdout.readline())[0])
            expect(page.locator("#members button")).to_have_count(2)
            page.keyboard.press("2")
            expect(page.locator("#transcription .span").first).to_have_attribute("data-text", "z+3=5")
            expect(page.locator("#text")).to_have_value("4+7")
            page.keyboard.type("e=11\n")
            expect(page.locator("#text")).to_have_value("7=3+4")
            page.keyboard.press("Delete")
            expect(page.locator("#transcription .span")).to_have_count(1)
            page.keyboard.press("Control+z")
            expect(page.locator("#transcription .span")).to_have_count(2)
            page.keyboard.type("aThat is all\n")
            expect(page.locator("#progress")).to_have_text("2 pages, 4 corrections saved")
        finally:
            server.kill()
    assert not faults
    Path("more.pdf").write_bytes(pdf_of_strokes(strokes("$5+4$"), *pages))
    assert main(["convert", "more.pdf", "--out", "out"]) == 0 and capsys.readouterr().err == ""
    text = re.sub(r"[\s&]", "", Path("out/more.md").read_text())
    assert re.search(r"5\+4.*z\+3=5.*4\+7=11.*3=z\+4.*7=3\+4.*Thatisall", text)


def test_a_review_teaches_its_profile_when_it_is_stopped(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    Path("notes.pdf").write_bytes(pdf_of_strokes(strokes("$3+3=5$", "$4+7$")))
    command = [sys.executable, doubting.__file__, "review", "notes.pdf", "--profile", "ann"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, browser.new_page() as page:
        try:
            page.goto(re.search(r"http://\S+", server.stdout.readline())[0])
            expect(page.locator("#text")).to_have_value("4+7")
            page.keyboard.press("ArrowUp")
            page.keyboard.press("e")
            page.locator("#text").fill("3+3=s")
            page.keyboard.press("Enter")
            expect(page.locator("#progress")).to_have_text("1 page, 1 correction saved")
            expect(page.locator("body")).to_have_attribute("aria-busy", "false")
            expect(page.locator("#text")).to_have_value("3+3=s")  # it was no doubt, so the choice stays
            server.send_signal(signal.SIGINT)
            assert "ann: learned 1 of 1" in server.communicate(timeout=60)[0]
        finally:
            server.kill()
    assert store.label_counts("ann") == {"3": 2, "+": 1, "=": 1, "s": 1}
