import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmrec.notation.vocabulary import NAMED
from hmmrec.server import schema
from hmmrec.words.languages import AUTO, LANGUAGES

pytest.importorskip("fastapi")

from fastapi.testclient import TestClient

import hmmrec
from hmmrec.cli import main
from hmmrec.errors import HmmrecError
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.notation.formula import to_layout
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, Relation, Symbol
from hmmrec.server.app import create_app
from hmmrec.server.guard import JSON_LIMIT
from hmmrec.server.listening import announcement, listen, token_for
from hmmrec.training.synthesis.pen_font import write

OWN = "http://localhost:8000"


def strokes_of(latex):
    return [stroke.points.tolist() for stroke in write(latex)[0].strokes]


SUM = strokes_of("2+3")


@pytest.fixture(scope="module")
def client(engines):
    with TestClient(create_app(engines), base_url=OWN) as client:
        yield client


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def test_readings_are_those_of_the_python_api_and_a_guest_leaves_nothing(client, recognizer, home):
    readings = client.post("/v1/recognize", json={"strokes": SUM, "nbest": 3}).json()["hypotheses"]
    assert [one["latex"] for one in readings] == [one.latex for one in recognizer.recognize(SUM, nbest=3)]
    assert "<mn>2</mn><mo>+</mo><mn>3</mn>" in readings[0]["mathml"]
    assert client.get("/v1/profiles").json() == {"profiles": []} and not home.exists()


def test_a_request_has_its_own_vocabulary_but_names_no_file(client):
    def read(**hints):
        return client.post("/v1/recognize", json={"strokes": SUM, "nbest": 3, **hints}).json()

    for vocabulary, allowed in ((["z", "+", "3"], set("z+3")), ("arithmetic", NAMED["arithmetic"])):
        readings = read(vocabulary=vocabulary, language="it")["hypotheses"]
        assert {symbol["label"] for reading in readings for symbol in reading["symbols"]} <= allowed
    assert read()["hypotheses"][0]["latex"] == "2+3"
    assert read(vocabulary=__file__)["error"].startswith("vocabulary") and "language" in read(language="xx")["error"]
    assert read(vocabulary=["2", r"\foo"])["error"].endswith(r"does not read \foo")
    assert {*get_args(schema.Language)} == {AUTO, *LANGUAGES}


def test_context_counts_as_it_does_in_python(client, recognizer):
    context = ["z+3=5", "z+3"]
    readings = client.post("/v1/recognize", json={"strokes": SUM, "nbest": 3, "context": context}).json()["hypotheses"]
    chances, alone = ([one.probability for one in recognizer.recognize(SUM, 3, context=own)] for own in (context, []))
    assert [one["probability"] for one in readings] == pytest.approx(chances, rel=1e-3) and chances != alone


def test_a_pin_holds_in_every_reading(client):
    request = {"strokes": SUM, "nbest": 3, "pins": [{"strokes": [0], "label": "z"}]}
    for reading in client.post("/v1/recognize", json=request).json()["hypotheses"]:
        assert [symbol["label"] for symbol in reading["symbols"] if symbol["strokes"] == [0]] == ["z"]


def test_a_mathpix_client_changes_only_its_url(client):
    columns = {axis: [[point[place] for point in stroke] for stroke in SUM] for place, axis in enumerate("xy")}
    body = json.dumps({"strokes": {"strokes": columns}, "formats": ["text", "latex_styled"]})
    headers = {"app_id": "a", "app_key": "b", "content-type": "application/x-www-form-urlencoded"}
    first, second = (client.post("/v3/strokes", content=body, headers=headers).json() for _ in range(2))
    assert (first["text"], first["latex_styled"]) == (r"\( 2+3 \)", "2+3")
    assert 0 < first["confidence"] <= 1 and first["request_id"] != second["request_id"]


def test_a_symbol_is_looked_up(client):
    matches = client.post("/v1/classify", json={"strokes": SUM[:1]}).json()["hypotheses"]
    assert [match["latex"] for match in matches] == [match.latex for match in hmmrec.Classifier().classify(SUM[:1])]


def test_saved_inkml_is_annotated_and_can_be_read_back(client, tmp_path):
    saved = client.post("/v1/inkml", json={"strokes": SUM}).content
    (tmp_path / "a.inkml").write_bytes(saved)
    assert to_latex(read_annotated(tmp_path / "a.inkml")[1]) == "2+3"
    assert client.post("/v1/read", content=saved).json() == {"strokes": SUM, "more": False}
    assert "traceGroup" not in client.post("/v1/inkml", json={"strokes": SUM, "latex": "other"}).text


def test_typed_text_stays_text(client):
    mathml = client.post("/v1/typeset", json={"latex": r"a<b\text{ <i> or }"}).json()["mathml"]
    assert "<mo>&lt;</mo>" in mathml and "<mtext>\xa0&lt;i&gt;\xa0or\xa0</mtext>" in mathml


def test_ink_and_latex_are_calculated(client):
    pytest.importorskip("sympy")
    answer = client.post("/v1/calculate", json={"strokes": SUM}).json()
    assert (answer["read"]["latex"], answer["results"][0]["latex"], answer["error"]) == ("2+3", "5", None)
    assert client.post("/v1/calculate", json={"latex": "y=x^2"}).json()["plot"]["curves"][0]["latex"] == "y = x^{2}"
    faulty = client.post("/v1/calculate", json={"strokes": SUM[:1], "pins": [{"strokes": [0], "label": "("}]}).json()
    assert "never closed" in faulty["error"] and faulty["error_strokes"] == [0]


def test_a_profile_from_making_to_deleting(client, engines, home):
    lesson = {"strokes": SUM, "symbols": [{"label": r"\heartsuit", "strokes": [0]}]}
    assert client.post("/v1/profiles/ann/samples", json=lesson).status_code == 404
    assert client.put("/v1/profiles/ann").json()["labels"] == {}
    assert engines.recognizer("ann") is engines.recognizer(None)
    (number,) = client.post("/v1/profiles/ann/samples", json=lesson).json()["ids"]
    taught = engines.recognizer("ann")
    assert taught is engines.recognizer("ann") is not engines.recognizer(None)
    assert client.get("/v1/profiles/ann/samples").json()["samples"][0]["strokes"] == SUM[:1]
    assert client.get("/v1/profiles/ann/export").json()["symbols"] == lesson["symbols"]
    client.post("/v1/profiles/ann/samples", json={"strokes": SUM[-1:], "symbols": [{"label": "3", "strokes": [0]}]})
    assert engines.recognizer("ann") is not taught
    assert client.delete(f"/v1/profiles/ann/samples/{number}").status_code == 204
    assert client.get("/v1/profiles").json()["profiles"][0]["labels"] == {"3": 1}
    assert client.delete("/v1/profiles/ann").status_code == 204
    assert client.post("/v1/recognize", json={"strokes": SUM, "profile": "ann"}).status_code == 404


@pytest.fixture
def read_as(engines, monkeypatch):
    """Return a function that makes the recognizer give this layout for any ink."""

    def mock(layout):
        reading = hmmrec.Hypothesis(to_latex(layout), 0.9, layout.symbols, layout.relations)
        monkeypatch.setattr(engines.recognizer(None), "recognize", lambda *_, **__: [reading])

    return mock


def answers_of_every_route(client):
    """Return, by its path, the answer of each route that reads strokes, and see that none refuses."""
    columns = {axis: [[point[place] for point in stroke] for stroke in SUM] for place, axis in enumerate("xy")}
    everything = {"include_latex": True, "include_mathml": True, "include_asciimath": True}
    bodies = {path: {"strokes": SUM} for path in ("/v1/recognize", "/v1/inkml", "/v1/calculate")}
    bodies["/v3/strokes"] = {"strokes": {"strokes": columns}, "formats": ["data", "html"], "data_options": everything}
    answers = {path: client.post(path, json=body) for path, body in bodies.items()}
    assert {path: answer.text for path, answer in answers.items() if answer.status_code != 200} == {}
    return answers


# Stroke 0 holds two symbols, and stroke 2 none.
JOINED = Layout(
    (Symbol("2", (0,)), Symbol("x", (0, 1)), Symbol("3", (3,))),
    (Relation(0, 1, "Right"), Relation(1, 2, "Right", True)),
)


def test_strokes_in_no_symbol_or_in_two_and_gaps_pass_through(client, read_as):
    read_as(JOINED)
    (reading,) = answers_of_every_route(client)["/v1/recognize"].json()["hypotheses"]
    assert [symbol["strokes"] for symbol in reading["symbols"]] == [[0], [0, 1], [3]]
    assert [relation.get("gap") for relation in reading["relations"]] == [None, True]


def test_ink_that_is_all_left_out_is_an_empty_reading(client, read_as):
    read_as(Layout((), ()))
    answers = answers_of_every_route(client)
    assert answers["/v1/recognize"].json()["hypotheses"][0]["latex"] == ""
    assert answers["/v3/strokes"].json()["error_info"]["id"] == "image_no_content"


@pytest.mark.parametrize(
    ("latex", "label"),
    [
        (r"\begin{array}{r} 12 \\ +3 \\ \hline 15 \end{array}", r"\hline"),
        (r"4\overline{)12}", r"\longdiv"),
        (r"\underbrace{2+3}_{5}", r"\underbrace"),
        (r"\text{\textcircled{1}}x=2", r"\textcircled{1}"),
    ],
)
def test_rules_divisions_braces_and_circled_numbers_pass_through(client, read_as, latex, label):
    layout = to_layout(parse_latex(latex))
    read_as(replace(layout, symbols=tuple(replace(symbol, strokes=(0,)) for symbol in layout.symbols)))
    (reading,) = answers_of_every_route(client)["/v1/recognize"].json()["hypotheses"]
    assert label in [symbol["label"] for symbol in reading["symbols"]]
    assert client.post("/v1/typeset", json={"latex": reading["latex"]}).status_code == 200
    assert client.post("/v1/recognize", json={"strokes": SUM, "pins": [{"strokes": [0], "label": label}]}).is_success


def test_one_of_two_joined_symbols_takes_another_label(client, read_as):
    read_as(JOINED)
    labels = [{"stroke": 0, "place": 1, "label": "y"}, {"stroke": 3, "place": 0, "label": "8"}]  # 3 is not shared
    (reading,) = client.post("/v1/recognize", json={"strokes": SUM, "joined_labels": labels}).json()["hypotheses"]
    assert reading["latex"] == r"2y\qquad 3" and reading["symbols"][1]["alternatives"][0]["label"] == "x"


def test_a_profile_takes_symbols_that_share_a_stroke(client, home):
    client.put("/v1/profiles/ann")
    symbols = [{"label": symbol.label, "strokes": symbol.strokes} for symbol in JOINED.symbols]
    learned = client.post("/v1/profiles/ann/samples", json={"strokes": SUM, "symbols": symbols}).json()
    assert len(set(learned["ids"])) == 3
    assert client.post("/v1/recognize", json={"strokes": SUM, "profile": "ann"}).status_code == 200


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("/v1/recognize", '{"strokes": [', 400, "not JSON"),
        ("/v1/recognize", b'{"\xff": 1}', 400, "not JSON"),
        ("/v1/recognize", "[" * 100_000, 400, "nests too deeply"),
        ("/v1/recognize", "", 422, "body"),
        ("/v1/recognize", '{"strokes": []}', 422, "no strokes"),
        ("/v1/recognize", '{"strokes": "a.inkml"}', 422, "stroke"),
        ("/v1/recognize", '{"strokes": [[[0, NaN]]]}', 422, "not a finite number"),
        ("/v1/recognize", '{"strokes": [[[0, 0]]], "nbest": 0}', 422, "nbest"),
        ("/v1/recognize", '{"strokes": [[[0, 0]]], "n_best": 2}', 422, "n_best"),
        ("/v1/recognize", '{"strokes": [[[0, 0]]], "pins": [{"strokes": [1]}]}', 422, "pin"),
        ("/v1/recognize", '{"strokes": [[[0, 0]]], "pins": [{"strokes": [0], "label": "x}"}]}', 422, "label x}"),
        ("/v1/recognize", '{"strokes": [[[0, 0]]], "profile": "../ann"}', 422, "cannot name a profile"),
        ("/v3/strokes", '{"strokes": {"strokes": {"x": [[1, 2]], "y": [[1]]}}}', 200, "stroke"),
        ("/v1/typeset", '{"latex": "x^{"}', 422, "missing }"),
        ("/v1/typeset", r'{"latex": "\ud800"}', 422, "latex"),
        ("/v1/read", "a shopping list", 422, "not ink"),
        ("/v1/nothing", "{}", 404, "Not Found"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_gets_a_4xx_with_the_cause(client, path, body, status, cause):
    response = client.post(path, content=body)
    assert response.status_code == status and cause in response.json()["error"]


KEYS = st.sampled_from(["strokes", "x", "y", "pins", "label", "latex", "nbest"])
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(r"x2{}^\ ", max_size=4)
VALUES = st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3))
POINTS = st.lists(st.lists(st.tuples(st.floats(), st.floats()), max_size=3), max_size=3)


@given(st.sampled_from(["/v1/recognize", "/v1/inkml", "/v1/read", "/v3/strokes"]), VALUES | POINTS)
def test_no_body_gets_a_500(client, path, strokes):
    assert client.post(path, content=json.dumps({"strokes": strokes})).status_code in (200, 422)


def test_a_body_over_the_limit_gets_413_unread(client):
    taken = []

    def body():
        taken.append(True)
        yield b" " * (JSON_LIMIT + 1)

    declared = client.post("/v1/recognize", content=body(), headers={"content-length": str(JSON_LIMIT + 1)})
    assert (declared.status_code, taken) == (413, [])
    assert client.post("/v1/recognize", content=body()).status_code == 413  # in chunks, of no declared length


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"origin": OWN, "sec-fetch-site": "same-origin"}, 200),
        ({"host": "127.0.0.1:8000"}, 200),
        ({"host": "[::1]:8000"}, 200),
        ({"host": "other.test:8000"}, 403),
        ({"host": "localhost.other.test"}, 403),
        ({"origin": "http://other.test"}, 403),
        ({"origin": "http://localhost:3000"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
    ],
)
def test_other_hosts_and_cross_site_writes_are_refused(client, headers, status):
    assert client.post("/v1/typeset", json={"latex": "x"}, headers=headers).status_code == status


def test_with_a_token_only_the_page_is_open(engines):
    client = TestClient(create_app(engines, token="s3cret"))
    assert client.get("/").status_code == client.get("/pad/main.js").status_code == 200
    offers = [{}, {"authorization": "Bearer wrong"}, {"app_key": b"\xe9"}]
    offers += [{"authorization": "Bearer s3cret"}, {"app_key": "s3cret"}]
    assert [client.get("/v1/status", headers=offer).status_code for offer in offers] == [401, 401, 401, 200, 200]


def test_any_address_but_loopback_gets_a_token_which_is_printed(monkeypatch):
    monkeypatch.delenv("HMMREC_TOKEN", raising=False)
    assert token_for("127.0.0.1") is token_for("::1") is None
    token = token_for("0.0.0.0")
    assert len(token) >= 24 and token != token_for("0.0.0.0")
    assert f"http://localhost:80/#token={token}\n" in announcement("0.0.0.0", 80, token)
    monkeypatch.setenv("HMMREC_TOKEN", "chosen")
    assert token_for("127.0.0.1") == "chosen"
    monkeypatch.setenv("HMMREC_TOKEN", "two words")
    with pytest.raises(HmmrecError, match="ASCII without spaces"):
        token_for("127.0.0.1")


def test_a_port_in_use_is_refused_in_one_line(capsys):
    with listen("127.0.0.1", 0) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 1
    assert capsys.readouterr().err.startswith("cannot listen on 127.0.0.1 port")


def test_a_slow_request_does_not_block_others(client, engines, monkeypatch):
    entered, released = threading.Event(), threading.Event()
    recognize = engines.recognizer(None).recognize

    def slow_for_one_stroke(ink, **options):
        if len(ink.strokes) == 1:
            entered.set()
            assert released.wait(30)
        return recognize(ink, **options)

    monkeypatch.setattr(engines.recognizer(None), "recognize", slow_for_one_stroke)
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(client.post, "/v1/recognize", json={"strokes": SUM[:1]})
        assert entered.wait(30)
        assert client.post("/v1/recognize", json={"strokes": SUM}).status_code == 200 and not slow.done()
        released.set()
        assert slow.result().status_code == 200


def test_working_is_checked_on_request(client):
    def verdicts(**body):
        return [step["verdict"] for step in client.post("/v1/calculate", json=body).json()["steps"]]

    assert verdicts(latex=r"2x=8\\x=5\\\text{Question 2}\\x=1", check=True) == ["given", "wrong", "given", "given"]
    assert (verdicts(strokes=SUM, check=True), verdicts(latex="1=1")) == (["given"], [])


def test_every_route_is_in_the_schema_and_in_the_manual(client, request):
    manual = (request.config.rootpath / "docs" / "http.md").read_text()
    paths = client.get("/openapi.json").json()["paths"]
    routes = [f"`{method.upper()} {path}`" for path, methods in paths.items() for method in methods]
    assert "`POST /v3/strokes`" in routes and [route for route in routes if route not in manual] == []
