"""Opening the port, deciding whether it needs a token, and running the server on it."""

import gc
import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Callable
from urllib.parse import quote

import uvicorn
from starlette.types import ASGIApp

from hmmrec.errors import HmmrecError

_SHUTDOWN_SECONDS = 2


def listen(host: str, port: int) -> socket.socket:
    """Return a listening socket, or raise with the reason."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
        family, kind, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        # asyncio turns off Nagle's 40 ms delay only on sockets that name their protocol.
        listener = socket.socket(family, kind, protocol)
        try:
            if os.name == "posix":
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
            listener.listen()
        except OSError:
            listener.close()
            raise
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "not a possible host name"
        raise HmmrecError(f"cannot listen on {host} port {port}: {cause}; try another --host or --port") from None
    return listener


def token_for(address: str) -> str | None:
    """Return the token that requests to this IP address must carry, if any."""
    if token := os.environ.get("HMMREC_TOKEN"):
        if not re.fullmatch(r"[!-~]+", token):
            raise HmmrecError("HMMREC_TOKEN must be ASCII without spaces, to fit in a header")
        return token
    return None if ipaddress.ip_address(address).is_loopback else secrets.token_urlsafe(18)


def front_page(address: str, port: int, token: str | None) -> str:
    """Return the address for a browser."""
    host = (
        "localhost" if ipaddress.ip_address(address).is_unspecified else f"[{address}]" if ":" in address else address
    )
    return f"http://{host}:{port}/" + (f"#token={quote(token, safe='')}" if token else "")


def announcement(address: str, port: int, token: str | None, name: str = "pad") -> str:
    """Return what to tell the user: the address, and any token."""
    lines = [f"The {name} is at {front_page(address, port, token)}"]
    if ipaddress.ip_address(address).is_unspecified:
        lines.append("On another device, put this machine's name or address in place of localhost.")
    if token:
        lines.append(f"Token: {token}")
    return "\n".join([*lines, "Press Ctrl-C to stop.\n"])


def serve(
    listener: socket.socket,
    make_app: Callable[[str | None], ASGIApp],
    name: str,
    tell: Callable[[str], None],
    visit: Callable[[str], None] | None = None,
) -> None:
    """Answer requests until interrupted. make_app: takes the token. visit: is given the address for a browser."""
    address, port = listener.getsockname()[:2]
    token = token_for(address)
    config = uvicorn.Config(
        make_app(token),
        log_level="warning",
        access_log=False,
        ws="none",
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    gc.freeze()  # or a full collection, which walks every module, would now and then hold up a request
    tell(announcement(address, port, token, name))
    if visit:
        visit(front_page(address, port, token))
    uvicorn.Server(config).run([listener])
