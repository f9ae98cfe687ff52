"""The origins whose web pages may call the server, and the CORS headers that tell a browser so."""

import ipaddress
import re

from hmmrec.errors import HmmrecError

ANY = "*"

_ORIGIN = re.compile(r"([a-z][a-z0-9+.-]*)://(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::([0-9]{1,5}))?/?")
_DEFAULT_PORTS = {"http": 80, "https": 443}
_PREFLIGHT_SECONDS = 600


def parse_origin(text: str) -> str:
    """Return an origin as a browser writes it in ``Origin``: in lower case, without a default port or a slash."""
    if text == ANY:
        return text
    fault = HmmrecError(f"{text!r} is not an origin: expected a scheme and a host, as in http://localhost:3000, or *")
    match = _ORIGIN.fullmatch(text.lower())
    if match is None:
        raise fault
    scheme, address, name, port = match.groups()
    try:
        host = f"[{ipaddress.IPv6Address(address)}]" if address else name.encode("idna").decode()
    except ValueError:
        raise fault from None
    if port and int(port) > 65535:
        raise fault
    return f"{scheme}://{host}" + (f":{int(port)}" if port and int(port) != _DEFAULT_PORTS.get(scheme) else "")


def preflight_headers(requested_headers: str) -> dict[str, str]:
    """Return the answer to a browser that asks, for an allowed page, whether it may send a request."""
    return {
        "access-control-allow-methods": "GET, POST, PUT, DELETE",
        "access-control-allow-headers": requested_headers,
        "access-control-allow-private-network": "true",  # Chromium asks when a public site calls a local address
        "access-control-max-age": str(_PREFLIGHT_SECONDS),
    }
