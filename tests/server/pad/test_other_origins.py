import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import Error

from .driver import SUM, serving


def test_a_page_of_an_allowed_origin_can_call_with_an_app_token_and_no_other_page_can(browser, tmp_path):
    call = """async ([api, ink]) => {
        const post = (path, headers, body) => fetch(api + path, {method: "POST", headers, body}).then(r => r.json());
        const {app_token} = await post("v3/app-tokens", {app_id: "page"});
        const form = new FormData();
        form.append("file", new Blob([ink]));
        const [read, refused] = [await post("v3/text", {app_token}, form), await post("v3/text", {app_token}, "{}")];
        return [read.latex_styled, refused.error_info.id];
    }"""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        allowed, other = (f"http://{host}:{site.server_port}" for host in ("127.0.0.1", "localhost"))
        try:
            with serving("--allow-origin", allowed, HMMREC_TOKEN="") as api, browser.new_context() as context:
                page = context.new_page()
                page.goto(allowed)
                assert page.evaluate(call, [api, json.dumps(SUM)]) == ["2+3", "image_missing"]
                page.goto(other)
                with pytest.raises(Error, match="Failed to fetch"):
                    page.evaluate(call, [api, json.dumps(SUM)])
        finally:
            site.shutdown()
