"""``/v1/convert``, and pages through Mathpix's ``/v3/text``."""

import json

import anyio
import psutil
import pytest
from fastapi.testclient import TestClient
from ink_files import xournal
from made_pages import every_kind
from written_pages import written_page

import hmmrec
from hmmrec.language.context import context_of
from hmmrec.language.repeats import repeat_inputs
from hmmrec.model import neural
from hmmrec.server import converter
from hmmrec.server.app import create_app
from hmmrec.server.conversion_worker import Job, _pages
from hmmrec.training.synthesis.pen_font import write

SUM = [stroke.points.tolist() for stroke in write("2+3")[0].strokes]
WORKING = ["$2x+3=17$", "$2x+3+5=17+5$", "$2x+8=22$", "$2x=14$"]
NOTEBOOK = xournal([[[1, "x"]]], SUM, SUM)


@pytest.fixture(scope="module")
def client(engines):
    with TestClient(create_app(engines), base_url="http://localhost") as own:
        yield own


@pytest.mark.filterwarnings("ignore::hmmrec.errors.HmmrecWarning")
def test_the_route_gives_what_the_library_does(client):
    document = hmmrec.convert(NOTEBOOK)
    for to in ("markdown", "latex", "typst"):
        assert client.post(f"/v1/convert?to={to}", content=NOTEBOOK).text == getattr(document, to)
    assert client.post("/v1/convert?to=html", content=NOTEBOOK).headers["content-type"] == "text/html; charset=utf-8"
    (page,) = client.post("/v1/convert?to=json&page=3", content=NOTEBOOK).json()["pages"]
    assert page["number"] == 3 and page["blocks"][0]["lines"][0][0]["text"] == "2+3"
    assert client.post("/v1/convert", content=json.dumps(SUM) + " " * 5_000_000).text == "$$\n2+3\n$$\n"


def test_a_conversion_has_its_own_vocabulary_and_language(client):
    hints = {"vocabulary": "z + 3", "language": "it"}
    assert "2" not in client.post("/v1/convert", params=hints, content=json.dumps(SUM)).text
    assert client.post("/v1/convert?language=xx", content=NOTEBOOK).status_code == 422


@pytest.mark.parametrize("route", ["convert", "calculate"])
@pytest.mark.parametrize("lines", [WORKING[::3], WORKING])
def test_context_reaches_the_prior_wherever_a_page_is_read(client, engines, monkeypatch, route, lines):
    """The longer page has its formulas settled in the light of one another, which must not displace the context."""
    strokes, contexts = [points.tolist() for points in written_page(lines)[0]], []
    monkeypatch.setattr(neural, "repeat_inputs", lambda *given: contexts.append(given[1]) or repeat_inputs(*given))
    if route == "calculate":
        client.post("/v1/calculate", json={"strokes": strokes, "context": [r"\aleph=1"]}).raise_for_status()
    else:
        list(_pages(engines.recognizer, Job(json.dumps(strokes).encode(), "json", context=(r"\aleph=1",)), 0))
    (aleph, *_) = context_of([r"\aleph"], engines.recognizer(None)._model.folder.labels).tokens
    assert contexts and all(context and aleph in context.tokens for context in contexts)
    assert (max(len(context.tokens) for context in contexts) > 10) == (len(lines) > 2)


def test_a_conversion_takes_its_context_from_the_query_and_keeps_it_to_itself(client):
    page = json.dumps([points.tolist() for points in written_page([*WORKING, "$c=x$"])[0]])  # c or C is in doubt

    def read(*context):
        return client.post("/v1/convert", params={"to": "json", "context": context}, content=page).json()

    alone = read()
    assert read("C=3", "2C=6") != alone == read()
    assert client.post("/v1/convert", params={"context": ["x"] * 101}, content=NOTEBOOK).status_code == 422


def test_what_cannot_be_converted_is_refused_and_gives_its_place_back(client, monkeypatch, tmp_path):
    monkeypatch.setattr(converter, "MOST_CONVERSIONS", 1)
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    for query, body, status, cause in (
        ("", b"", 422, "the file is empty"),
        ("?to=docx", NOTEBOOK, 422, "to: "),
        ("?page=7", NOTEBOOK, 422, "no page has the number 7"),
        ("?profile=nobody", NOTEBOOK, 404, "nobody"),
    ):
        response = client.post("/v1/convert" + query, content=body)
        assert response.status_code == status and cause in response.json()["error"]
    assert [client.post("/v1/convert", content=NOTEBOOK).status_code for _ in range(2)] == [200, 200]


def test_a_full_queue_says_when_to_try_again(client, monkeypatch):
    monkeypatch.setattr(converter, "MOST_CONVERSIONS", 0)
    response = client.post("/v1/convert", content=NOTEBOOK)
    assert (response.status_code, response.headers["retry-after"]) == (503, "5")
    assert client.post("/v1/recognize", json={"strokes": SUM}).status_code == 200


def test_conversions_take_turns_at_low_priority_and_outlive_their_process():
    own = converter.Converter(None, "all")

    async def numbers():
        first, second = (own.open(Job(NOTEBOOK, "markdown")) for _ in range(2))
        found = [(await own.next_page(one)).number for one in (first, second, first)]
        assert psutil.Process(own._process.pid).nice() >= min(19, psutil.Process().nice() + 1)
        own.close()
        return [*found, (await own.next_page(first)).number, await own.next_page(first)]

    try:
        assert anyio.run(numbers) == [1, 1, 2, 3, None]
    finally:
        own.close()


def test_mathpix_gets_words_and_formulas(client, monkeypatch):
    monkeypatch.setattr("hmmrec.pages.seen.SeenPage.arranged", lambda *_: every_kind())
    options = {"formats": ["data", "html"], "data_options": {"include_latex": True}}
    answer = client.post("/v3/text", files={"file": json.dumps(SUM)}, data={"options_json": json.dumps(options)}).json()
    parts = answer["text"].split("\n\n")
    assert parts[:2] == [r"Roots of \( x^2 \)", "so \\( x>0 \\) for all \\( n \\),\nand thus"]
    assert parts[3:5] == ["\\[\nE=mc^{2}\\qquad(3)\n\\]", "1. first\ngoes on"]
    assert r"\begin{tabular}" in parts[8]
    assert "latex_styled" not in answer and "blunder" not in answer["text"] + answer["html"]
    assert len(answer["data"]) == answer["html"].count("<math") == 8
