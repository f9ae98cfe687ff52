"""Serve a pad to write on in the browser, and the HTTP API behind it.
examples:
  hmmrec serve                      for this machine only, at http://127.0.0.1:8000
  hmmrec serve --port 0             on any free port
  hmmrec serve --host 0.0.0.0       for a tablet on the same network; prints a token that requests must carry
  hmmrec serve --allow-origin http://localhost:3000      lets the web pages of that origin call the API

To keep one token across restarts, or to require one on this machine too, set HMMREC_TOKEN.
The API's schema is at /openapi.json.
"""

import argparse
from functools import partial

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.errors import HmmrecError, require_extra
from hmmrec.server.origins import parse_origin


def _port(text: str) -> int:
    if not text.isdecimal() or len(text) > 5 or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"expected a number from 0 to 65535, not {text!r}")
    return int(text)


def _origin(text: str) -> str:
    try:
        return parse_origin(text)
    except HmmrecError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_address(parser: argparse.ArgumentParser, port: int) -> None:
    usual = port or "any free one"
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=_port, default=port, help=f"the port to listen on (default: {usual})")


def configure(parser: argparse.ArgumentParser) -> None:
    add_address(parser, port=8000)
    parser.add_argument(
        "--allow-origin",
        type=_origin,
        action="append",
        default=[],
        metavar="ORIGIN",
        help="let web pages of this origin call the API (CORS); may be repeated; '*' lets any page ask for recognition",
    )
    options.add_model(parser)
    options.add_vocabulary(parser)


def run(arguments: argparse.Namespace) -> int:
    require_extra("serve", "serving the pad", "fastapi", "python_multipart", "uvicorn")
    processes.use_one_thread()
    from hmmrec.server.app import create_app
    from hmmrec.server.engines import Engines
    from hmmrec.server.listening import listen, serve

    with listen(arguments.host, arguments.port) as listener:
        engines = Engines(arguments.model, arguments.vocabulary)
        make_app = partial(create_app, engines, host=arguments.host, allowed_origins=arguments.allow_origin)
        serve(listener, make_app, "pad", options.print_result)
    return 0
