"""App tokens, and web pages of other origins."""

import asyncio

import pytest

from hmmrec.server.app_tokens import AppTokens
from hmmrec.server.guard import Guard

pytest.importorskip("fastapi")

from fastapi.testclient import TestClient

from hmmrec.cli import main
from hmmrec.errors import HmmrecError
from hmmrec.server import app_tokens
from hmmrec.server.app import create_app
from hmmrec.server.origins import parse_origin

PAGE = "http://localhost:3000"
KEY = {"app_key": "s3cret"}
INK = {"strokes": [[[0, 0], [0, 40]]]}
MATHPIX_INK = {"strokes": {"strokes": {"x": [[0, 0]], "y": [[0, 40]]}}}
SHARED = "access-control-allow-origin"


@pytest.fixture(scope="module")
def serve(engines):
    return lambda **options: TestClient(create_app(engines, **options), base_url="http://localhost:8000")


def page(origin=PAGE):
    return {"origin": origin, "sec-fetch-site": "cross-site"}


def preflight(client, path, origin=PAGE):
    asking = {"access-control-request-method": "POST", "access-control-request-headers": "app_token,content-type"}
    return client.options(path, headers=page(origin) | asking)


@pytest.mark.parametrize("token", ["s3cret", None])
def test_an_app_token_is_good_for_recognition_only_and_not_for_long(serve, token):
    now = [1000.0]
    client = serve(token=token, app_tokens=app_tokens.AppTokens(lambda: now[0]))
    made = client.post("/v3/app-tokens", headers=KEY).json()
    assert made["app_token_expires_at"] == 1_300_000
    client.headers["app_token"] = made["app_token"]
    assert client.post("/v3/strokes", json=MATHPIX_INK).status_code == 200
    assert client.post("/v3/text", files={"file": b"[[[0, 0], [0, 40]]]"}).status_code == 200
    assert client.post("/v1/recognize", json=INK).status_code == 200
    for refused in (
        client.post("/v1/recognize", json=INK | {"profile": "ann"}),
        client.post("/v1/classify", json=INK | {"profile": "ann"}),
        client.get("/v1/profiles"),
        client.post("/v1/calculate", json={"latex": "1"}),
        client.post("/v3/app-tokens"),
        client.delete(f"/v3/app-tokens/{made['app_token']}"),
    ):
        assert refused.status_code == 403
    now[0] += 300
    expired = client.post("/v3/strokes", json=MATHPIX_INK)
    assert (expired.status_code, expired.json()["error_info"]["id"]) == (401, "http_unauthorized")


def test_only_the_servers_token_makes_app_tokens_and_a_deleted_one_is_refused(serve):
    client = serve(token="s3cret")
    assert client.post("/v3/app-tokens").status_code == 401
    assert client.post("/v3/app-tokens", headers=KEY, json={"expires": 43_201}).json()["error"].startswith("expires")
    token = client.post("/v3/app-tokens", headers=KEY, json={"expires": 30}).json()["app_token"]
    assert client.get("/v1/status", headers={"app_key": token}).status_code == 401
    assert client.delete(f"/v3/app-tokens/{token}", headers=KEY).status_code == 200
    for offer in (token, "made up"):
        assert client.post("/v1/recognize", json=INK, headers={"app_token": offer}).status_code == 401


def test_a_server_without_a_token_ignores_the_app_token_of_another_service(serve):
    assert serve().post("/v3/strokes", json=MATHPIX_INK, headers={"app_token": "token_1"}).status_code == 200


def test_app_tokens_are_limited_in_number_and_expired_ones_make_room(monkeypatch):
    monkeypatch.setattr(app_tokens, "MOST_TOKENS", 2)
    now = [0.0]
    tokens = app_tokens.AppTokens(lambda: now[0])
    tokens.issue(30, None, None)
    lasting = tokens.issue(60, None, None)
    with pytest.raises(HmmrecError, match="limit"):
        tokens.issue(30, None, None)
    now[0] = 30
    assert tokens.find(tokens.issue(30, None, None).text) and tokens.find(lasting.text)


def test_an_allowed_page_can_call_and_read_refusals(serve):
    client = serve(allowed_origins=[PAGE + "/"])
    asked = preflight(client, "/v3/text")
    assert (asked.status_code, asked.headers["access-control-allow-headers"]) == (204, "app_token,content-type")
    answered, refused = (client.post("/v1/recognize", json=body, headers=page()) for body in (INK, {}))
    assert (answered.status_code, refused.status_code) == (200, 422)
    assert asked.headers[SHARED] == answered.headers[SHARED] == refused.headers[SHARED] == PAGE
    assert client.post("/v1/recognize", json=INK, headers=page() | {"host": "other.test"}).status_code == 403


@pytest.mark.parametrize("origin", ["http://localhost:3001", "https://localhost:3000", PAGE + "0", "null", "*"])
def test_other_pages_are_refused_as_before(serve, origin):
    client = serve(allowed_origins=[PAGE])
    asked, posted = preflight(client, "/v3/text", origin), client.post("/v1/recognize", json=INK, headers=page(origin))
    assert asked.status_code == posted.status_code == 403
    assert all(SHARED not in one.headers for one in (asked, posted, client.get("/v1/status", headers=page(origin))))


def test_an_allowed_page_still_needs_the_token(serve):
    client = serve(token="s3cret", allowed_origins=[PAGE])
    assert preflight(client, "/v1/recognize").status_code == 204
    without = client.post("/v1/recognize", json=INK, headers=page())
    assert (without.status_code, without.headers[SHARED]) == (401, PAGE)
    assert client.post("/v1/recognize", json=INK, headers=page() | KEY).status_code == 200


def test_a_star_opens_recognition_and_nothing_else(serve):
    client = serve(allowed_origins=["*"])
    assert client.post("/v1/recognize", json=INK, headers=page()).headers[SHARED] == "*"
    assert client.post("/v1/recognize", json=INK | {"profile": "ann"}, headers=page()).status_code == 403
    assert preflight(client, "/v1/profiles/ann").status_code == 403
    assert client.post("/v3/app-tokens", headers=page()).status_code == 403
    assert SHARED not in client.get("/v1/profiles", headers=page()).headers
    own = {"origin": "http://localhost:8000", "sec-fetch-site": "same-origin"}
    assert client.post("/v1/recognize", json=INK | {"profile": "nobody"}, headers=own).status_code == 404


def test_an_origin_is_spelt_as_browsers_do_or_refused(capsys):
    assert parse_origin("HTTPS://Bücher.test:443/") == "https://xn--bcher-kva.test"
    assert parse_origin("http://[0:0::1]:80") == "http://[::1]"
    for text in ("localhost:3000", "null", "http://a.test/app", "https://*.a.test", "http://a.test:99999"):
        with pytest.raises(HmmrecError, match="is not an origin"):
            parse_origin(text)
    with pytest.raises(SystemExit):
        main(["serve", "--allow-origin", "localhost:3000"])
    assert "http://localhost:3000" in capsys.readouterr().err


def test_a_request_that_is_cut_short_when_the_server_stops_is_refused():
    async def cut_short(*_):
        raise asyncio.CancelledError

    guard = Guard(cut_short, None, "localhost", AppTokens(), ())
    reply = TestClient(guard, base_url="http://localhost").post("/v1/calculate")
    assert (reply.status_code, reply.json()["error"]) == (503, "the server is stopping")
