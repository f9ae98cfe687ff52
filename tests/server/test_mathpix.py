"""Mathpix's routes, called as its documented requests are written, and by its own Python client."""

import base64
import io
import json
import threading
import time
from urllib.parse import quote

import numpy as np
import pytest

pytest.importorskip("fastapi")

import uvicorn
from fastapi.testclient import TestClient
from lxml import etree

from hmmrec.notation.latex_parser import parse_latex
from hmmrec.server.app import create_app
from hmmrec.server.engines import Engines
from hmmrec.server.listening import listen
from hmmrec.server.mathpix import reading
from hmmrec.server.mathpix.asciimath import to_asciimath
from hmmrec.training.synthesis.pen_font import write


def strokes_of(latex):
    return [stroke.points.tolist() for stroke in write(latex)[0].strokes]


def columns(strokes):
    return {axis: [[point[place] for point in stroke] for stroke in strokes] for place, axis in enumerate("xy")}


def data_url(data):
    return "data:image/png;base64," + base64.b64encode(data).decode()


SUM = strokes_of("2+3")
FILE = json.dumps(SUM).encode()


@pytest.fixture(scope="module")
def engines():
    return Engines()


@pytest.fixture(scope="module")
def client(engines):
    return TestClient(create_app(engines), base_url="http://localhost")


@pytest.fixture(scope="module")
def picture():
    pytest.importorskip("cv2")
    from PIL import Image, ImageDraw

    points, image, file = np.concatenate(SUM), Image.new("L", (400, 200), 255), io.BytesIO()
    for stroke in SUM:
        placed = (stroke - points.min(axis=0)) * 70 / np.ptp(points[:, 1]) + 60
        ImageDraw.Draw(image).line(list(map(tuple, placed)), fill=0, width=3, joint="curve")
    image.save(file, "png")
    return file.getvalue()


@pytest.fixture(params=["strokes", "data URL", "multipart"])
def ask(request, client):
    """Return a function that sends strokes and options in one of the three ways."""

    def send(strokes=SUM, **options):
        file = json.dumps(strokes).encode()
        if request.param == "strokes":
            return client.post("/v3/strokes", json={"strokes": {"strokes": columns(strokes)}, **options})
        if request.param == "data URL":
            return client.post("/v3/text", json={"src": data_url(file), **options})
        return client.post("/v3/text", files={"file": file}, data={"options_json": json.dumps(options)})

    return send


def test_the_plain_answer(ask):
    answer = ask(formats=["text", "latex_simplified"], rm_spaces=True, data_options=None).json()
    assert (answer["text"], answer["latex_styled"]) == (r"\( 2+3 \)", "2+3")
    assert answer["confidence_rate"] ** 3 == pytest.approx(answer["confidence"])
    assert not {"data", "html", "error", "error_info"} & set(answer)


def test_formats_and_data_options_choose_the_notations(ask):
    wanted = {"include_latex": True, "include_asciimath": True, "include_svg": True}
    answer = ask(formats=["data", "html"], data_options=wanted).json()
    assert answer["data"] == [{"type": "asciimath", "value": "2+3"}, {"type": "latex", "value": "2+3"}]
    page = etree.fromstring(answer["html"])
    assert page.findtext(".//latex") == "".join(page.find(".//{*}math").itertext()) == "2+3"
    (only,) = ask(formats=["data"], data_options={"include_mathml": True}).json()["data"]
    assert only["type"] == "mathml" and "<mn>2</mn>" in only["value"]


def test_delimiters_are_inline_for_one_line_and_display_for_several(ask):
    dollars = {"math_inline_delimiters": ["$", "$"], "math_display_delimiters": ["$$", "$$"]}
    assert ask(**dollars).json()["text"] == "$2+3$"
    lines = strokes_of(r"\begin{aligned} x&=2+3 \\ y&=4+7 \end{aligned}")
    answer = ask(lines, **dollars).json()
    assert answer["text"] == f"$$\n{answer['latex_styled']}\n$$" and r"\\" in answer["text"]
    refused = ask(math_inline_delimiters=["$"])
    assert refused.status_code == 422 and "math_inline_delimiters" in refused.json()["error_info"]["message"]


def test_a_reading_under_a_threshold_is_given_with_an_error(ask):
    assert "error" not in ask(confidence_threshold=0).json()
    answer = ask(confidence_rate_threshold=1).json()
    assert (answer["latex_styled"], answer["error_info"]["id"]) == ("2+3", "math_confidence")


@pytest.mark.parametrize(
    "source",
    [
        "data:application/json," + quote(FILE),
        "DATA:;charset=utf-8;BASE64," + base64.encodebytes(FILE).decode(),
        data_url(FILE + b" " * (4 - len(FILE) % 3)).rstrip("="),
        data_url(FILE + b" " * 5_000_000),
    ],
    ids=["percent-encoded", "in lines", "unpadded", "over the limit of other JSON"],
)
def test_every_spelling_of_a_data_url_is_read(client, source):
    assert client.post("/v3/text", content=json.dumps({"src": source})).json()["latex_styled"] == "2+3"


def test_every_ink_of_a_file_is_read_and_what_is_not_read_is_named(client, monkeypatch):
    good = json.dumps({"strokes": SUM})
    file = "\n".join([good, '{"strokes": [[[0, "a"]]]}', good, good]).encode()
    monkeypatch.setattr(reading, "MOST_PAGES", 3)
    answer = client.post("/v3/text", files={"file": file}).json()
    assert answer["text"] == "\\( 2+3 \\)\n\n\\( 2+3 \\)" and "latex_styled" not in answer
    assert answer["error"].startswith("file:2: ") and "only the first 3" in answer["error"]


@pytest.mark.parametrize(
    ("request_", "status", "error_id"),
    [
        ({"json": {}}, 422, "image_missing"),
        ({"json": []}, 422, "json_syntax"),
        ({"content": "{"}, 400, "json_syntax"),
        ({"content": b"\xff\xd8\xff"}, 400, "json_syntax"),
        ({"content": "[" * 100_000}, 400, "json_syntax"),
        ({"content": "[" + "[]," * 1_100_000}, 413, "sys_request_too_large"),
        ({"json": {"src": 3}}, 422, "opts_invalid"),
        ({"json": {"src": "photo.png"}}, 422, "image_download_error"),
        ({"json": {"src": "data:image/png;base64,*"}}, 422, "image_decode_error"),
        ({"json": {"src": data_url(b"a shopping list")}}, 422, "image_decode_error"),
        ({"json": {"src": data_url(FILE), "region": {"width": 5}}}, 422, "opts_invalid"),
        ({"files": {"file": b""}}, 422, "image_decode_error"),
        ({"files": {"other": FILE}}, 422, "image_missing"),
        ({"files": {"file": (None, FILE)}}, 422, "image_missing"),
        ({"files": [("file", FILE), ("file", FILE)]}, 422, "opts_invalid"),
        ({"files": {"file": FILE}, "data": {"options_json": "{"}}, 400, "json_syntax"),
        ({"content": "x", "headers": {"content-type": "multipart/form-data"}}, 400, "image_decode_error"),
        ({"content": "x", "headers": {"content-type": "multipart/form-data; boundary=b"}}, 400, "image_decode_error"),
        ({"content": "x", "headers": {"content-length": str(2**27)}}, 413, "sys_request_too_large"),
    ],
)
def test_a_refusal_has_error_info(client, request_, status, error_id):
    response = client.post("/v3/text", **request_)
    assert response.status_code == status
    assert response.json()["error_info"] == {"id": error_id, "message": response.json()["error"]}


def test_bad_strokes_have_error_info(client):
    for body in ({}, {"strokes": {"strokes": {"x": [[1, 2]], "y": [[1]]}}}):
        assert client.post("/v3/strokes", json=body).json()["error_info"]["id"] == "strokes_syntax_error"


def test_an_address_in_a_request_is_refused_and_never_called(client, tmp_path):
    (tmp_path / "sum.json").write_bytes(FILE)
    with listen("127.0.0.1", 0) as bystander:
        url = f"http://127.0.0.1:{bystander.getsockname()[1]}/sum.png"
        for body in ({"src": url}, {"url": url}, {"src": (tmp_path / "sum.json").as_uri()}):
            assert "never fetches" in client.post("/v3/text", json=body).json()["error"]
        with_callback = client.post("/v3/text", json={"src": data_url(FILE), "callback": {"post": url}})
        assert with_callback.json()["error_info"]["id"] == "opts_bad_callback"
        bystander.setblocking(False)
        with pytest.raises(BlockingIOError):
            bystander.accept()


def test_every_reference_in_the_schema_leads_somewhere(client):
    schema = client.get("/openapi.json").json()
    names = {part.partition('"')[0] for part in json.dumps(schema).split('"#/components/schemas/')[1:]}
    assert "DataOptions" in names and names <= set(schema["components"]["schemas"])


@pytest.mark.parametrize(
    ("latex", "asciimath"),
    [
        (r"x=\frac{-b\pm\sqrt{b^{2}-4ac}}{2a}", "x=(-b+-sqrt(b^(2)-4a c))/(2a)"),
        (r"\sum_{i=1}^{\infty}\sqrt[3]{x}\times\sin\alpha", "sum_(i=1)^(oo)root(3)(x)xx sin alpha"),
        (r"xx+-1<-2", "x x+ -1< -2"),
        (r"\begin{pmatrix}1&2\\3&4,5\end{pmatrix}^{2}", "([1,2],[3,{:4,5:}])^(2)"),
        (r"\underbrace{\vec{a}/2}_{n}\in\mathbb{R}", "ubrace(vec(a)//2)_(n)in RR"),
    ],
)
def test_asciimath(latex, asciimath):
    assert to_asciimath(parse_latex(latex)) == asciimath


@pytest.fixture
def mathpix(engines, monkeypatch):
    """Mathpix's client, pointed at a server on loopback. A request to any other address fails before it is sent."""
    client_module = pytest.importorskip("mpxpy.mathpix_client")
    import requests

    monkeypatch.setattr("mpxpy.auth.Auth.load_config", lambda _: False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with listen("127.0.0.1", 0) as listener:
        address, send = f"http://127.0.0.1:{listener.getsockname()[1]}", requests.Session.send

        def send_to_own_server(session, request, **options):
            assert request.url.startswith(address + "/")
            return send(session, request, **options)

        monkeypatch.setattr(requests.Session, "send", send_to_own_server)
        client = client_module.MathpixClient(app_id="app", app_key="s3cret", api_url=address)
        assert client.auth.api_url == address
        server = uvicorn.Server(uvicorn.Config(create_app(engines, "s3cret"), log_level="warning", ws="none"))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        yield client
        server.should_exit = True
        thread.join()


def test_mathpixs_own_client(mathpix, picture, tmp_path):
    (tmp_path / "sum.png").write_bytes(picture)
    image = mathpix.image_new(str(tmp_path / "sum.png"), formats=["text", "html"], math_inline_delimiters=("$", "$"))
    assert (image.mmd(), image.latex_styled()) == ("$2+3$", "2+3") and "<math" in image.html()
    waited_for = mathpix.image_new(url=data_url(picture), is_async=True)
    assert waited_for.wait_until_complete(timeout=1) and waited_for.results()["latex_styled"] == "2+3"
    with pytest.raises(ValueError, match="422"):
        mathpix.image_new(url=f"{mathpix.auth.api_url}/pad/icon.svg")

    made = mathpix.app_token_new(expires=1000, include_strokes_session_id=True, user_id="ann")
    assert made["app_token_expires_at"] / 1000 == pytest.approx(time.time() + 300, abs=60)
    assert mathpix.strokes_new(columns(SUM), made["strokes_session_id"])["latex_styled"] == "2+3"
    assert mathpix.app_token_get(made["app_token"])["user_id"] == "ann"
    assert mathpix.app_token_delete(made["app_token"])["app_id"] == "app"
    with pytest.raises(Exception, match="404"):
        mathpix.app_token_get(made["app_token"])
