"""Mathpix's routes, called as its documented requests are written, and by its own Python client."""

import base64
import io
import json
import threading
import time
import zipfile
from urllib.parse import quote

import numpy as np
import pytest

from hmmrec.pages.reader import PageReader

pytest.importorskip("fastapi")

import anyio
import uvicorn
from fastapi.testclient import TestClient
from lxml import etree
from made_pages import BOX, every_kind
from PIL import Image, ImageDraw

from hmmrec.notation.document import Page
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.server.app import create_app
from hmmrec.server.listening import listen
from hmmrec.server.mathpix import reading
from hmmrec.server.mathpix.answers import to_answer
from hmmrec.server.mathpix.asciimath import to_asciimath
from hmmrec.server.mathpix.schema import Options
from hmmrec.training.synthesis.pen_font import write


def strokes_of(latex):
    return [stroke.points.tolist() for stroke in write(latex)[0].strokes]


def columns(strokes):
    return {axis: [[point[place] for point in stroke] for stroke in strokes] for place, axis in enumerate("xy")}


def data_url(data):
    return "data:image/png;base64," + base64.b64encode(data).decode()


SUM = strokes_of("2+3")
FILE = json.dumps(SUM).encode()
INKS = "\n".join(json.dumps({"strokes": strokes_of(latex)}) for latex in ("2+3", "4+7", "2+4")).encode()


@pytest.fixture(scope="module")
def client(engines):
    return TestClient(create_app(engines), base_url="http://localhost")


@pytest.fixture(scope="module")
def picture():
    pytest.importorskip("cv2")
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
    assert refused.status_code == 200 and "math_inline_delimiters" in refused.json()["error_info"]["message"]


def test_a_page_has_line_data_and_its_formulas_are_displayed():
    answer = to_answer(reading.Transcript([every_kind().blocks]), Options(include_line_data=True))
    assert "\n\n\\[\nE=mc^{2}\\qquad(3)\n\\]\n\n" in answer.text and r"so \( x>0 \) for" in answer.text
    assert [line.type for line in answer.line_data[:5]] == ["text", "text", "text", "math", "math"]
    assert [line.text for line in answer.line_data if line.is_printed] == ["\n\nName: Ann", "\nClass: 7b"]
    assert [line.type for line in answer.line_data if not line.included] == ["diagram", "text"]
    assert answer.is_printed and answer.is_handwritten


def test_line_data_say_where_the_writing_is(ask):
    answer, points = ask(include_line_data=True).json(), np.concatenate(SUM)
    (line,) = answer["line_data"]
    assert (line["type"], line["text"], answer["is_handwritten"]) == ("math", r"\( 2+3 \)", True)
    assert np.array(line["cnt"])[[0, 2]] == pytest.approx(np.array([points.min(axis=0), points.max(axis=0)]), abs=1)
    assert not answer["is_printed"] and "line_data" not in ask().json()


def test_a_blank_picture_has_no_content(client):
    Image.new("L", (200, 100), 255).save(file := io.BytesIO(), "png")
    response = client.post("/v3/text", files={"file": file.getvalue()})
    assert (response.status_code, response.json()["error_info"]["id"]) == (200, "image_no_content")


def test_no_page_is_read_after_the_client_has_hung_up(engines, monkeypatch):
    read = []
    monkeypatch.setattr(PageReader, "see", lambda _, raw: read.append(raw.number) or Page(raw.number, BOX))
    monkeypatch.setattr("hmmrec.conversion.pages.trimmed", lambda finished: finished)
    messages = [{"type": "http.request", "body": json.dumps({"src": data_url(INKS)}).encode()}]

    async def receive():
        while not messages and not read:
            await anyio.sleep(0.01)
        return messages.pop() if messages else {"type": "http.disconnect"}

    async def send(_):
        pass

    scope = {"type": "http", "method": "POST", "path": "/v3/text", "query_string": b""}
    anyio.run(create_app(engines), scope | {"headers": [(b"host", b"localhost")]}, receive, send)
    assert read == [1]


@pytest.mark.parametrize(
    ("file", "options", "words"),
    [
        (b"a shopping list", {}, "not ink"),
        (INKS, {"page_ranges": "two"}, "expected pages"),
        (INKS, {"page_ranges": "4-9"}, "none of the file's 3 pages"),
        (INKS, {"conversion_formats": {"pptx": True}}, "not offered"),
        (INKS, {"callback_url": "/"}, "calls no address"),
    ],
    ids=["text", "no range", "beyond the end", "a format", "a callback"],
)
def test_a_document_is_refused_at_once(client, file, options, words):
    response = client.post("/v3/pdf", files={"file": file}, data={"options_json": json.dumps(options)})
    assert response.status_code == 200 and words in response.json()["error_info"]["message"]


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
    ("request_", "error_id"),
    [
        ({"json": {}}, "image_missing"),
        ({"json": []}, "json_syntax"),
        ({"content": "{"}, "json_syntax"),
        ({"content": b"\xff\xd8\xff"}, "json_syntax"),
        ({"content": "[" * 100_000}, "json_syntax"),
        ({"content": "[" + "[]," * 1_100_000}, "sys_request_too_large"),
        ({"json": {"src": 3}}, "opts_invalid"),
        ({"json": {"src": "photo.png"}}, "image_download_error"),
        ({"json": {"src": "data:image/png;base64,*"}}, "image_decode_error"),
        ({"json": {"src": data_url(b"a shopping list")}}, "image_decode_error"),
        ({"json": {"src": data_url(FILE), "region": {"width": 5}}}, "opts_invalid"),
        ({"files": {"file": b""}}, "image_decode_error"),
        ({"files": {"other": FILE}}, "image_missing"),
        ({"files": {"file": (None, FILE)}}, "image_missing"),
        ({"files": [("file", FILE), ("file", FILE)]}, "opts_invalid"),
        ({"files": {"file": FILE}, "data": {"options_json": "{"}}, "json_syntax"),
        ({"content": "x", "headers": {"content-type": "multipart/form-data"}}, "image_decode_error"),
        ({"content": "x", "headers": {"content-type": "multipart/form-data; boundary=b"}}, "image_decode_error"),
        ({"content": "x", "headers": {"content-length": str(2**27)}}, "sys_request_too_large"),
    ],
)
def test_a_refusal_has_error_info_and_status_200(client, request_, error_id):
    response = client.post("/v3/text", **request_)
    assert response.status_code == 200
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
    with pytest.raises(Exception, match="image_download_error"):
        mathpix.image_new(url=f"{mathpix.auth.api_url}/pad/icon.svg")

    made = mathpix.app_token_new(expires=1000, include_strokes_session_id=True, user_id="ann")
    assert made["app_token_expires_at"] / 1000 == pytest.approx(time.time() + 300, abs=60)
    assert mathpix.strokes_new(columns(SUM), made["strokes_session_id"])["latex_styled"] == "2+3"
    assert mathpix.app_token_get(made["app_token"])["user_id"] == "ann"
    assert mathpix.app_token_delete(made["app_token"])["app_id"] == "app"
    with pytest.raises(Exception, match="404"):
        mathpix.app_token_get(made["app_token"])


def test_mathpixs_own_client_converts_a_document(mathpix, tmp_path):
    (tmp_path / "notes.jsonl").write_bytes(INKS)
    pdf = mathpix.pdf_new(str(tmp_path / "notes.jsonl"), page_ranges="1, -1 - 9", convert_to_tex_zip=True)
    assert pdf.wait_until_complete(timeout=100)
    assert (pdf.pdf_status()["num_pages"], pdf.pdf_status()["percent_done"]) == (2, 100)
    assert pdf.to_mmd_text() == "\\[\n2+3\n\\]\n\n\\[\n2+4\n\\]\n"
    assert "$$\n2+4\n$$" in pdf.to_md_text() and b"<mn>4</mn>" in pdf.to_html_bytes()
    assert [(page["page"], len(page["lines"])) for page in pdf.to_lines_json()["pages"]] == [(1, 1), (3, 1)]
    with zipfile.ZipFile(io.BytesIO(pdf.to_tex_zip_bytes())) as archive:
        assert b"2+4" in archive.read(*archive.namelist())
    with pytest.raises(Exception, match="not complete"):
        pdf.to_docx_bytes()
    mathpix.pdf_delete(pdf.pdf_id)
    assert pdf.pdf_status()["error_info"]["id"] == "pdf_unknown_id"
