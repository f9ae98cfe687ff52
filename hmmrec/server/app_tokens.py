"""App tokens: short-lived keys that a web page may hold, since they are good for recognition only."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from hmmrec.server.refusals import Refused

PREFIX = "hmmrec_"
"""Tells our tokens from those of another service, which a client that was pointed here may still send."""
MOST_TOKENS = 10_000


@dataclass(frozen=True)
class AppToken:
    """expires_at: in seconds since 1970."""

    text: str
    expires_at: float
    app_id: str | None
    user_id: str | None


class AppTokens:
    """The live tokens. They are kept in memory, so a restart ends them all."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self._clock = clock
        self._tokens: dict[str, AppToken] = {}
        self._lock = threading.Lock()

    def issue(self, seconds: int, app_id: str | None, user_id: str | None) -> AppToken:
        now = self._clock()
        token = AppToken(PREFIX + secrets.token_urlsafe(24), now + seconds, app_id, user_id)
        with self._lock:
            if len(self._tokens) >= MOST_TOKENS:
                self._tokens = {text: one for text, one in self._tokens.items() if one.expires_at > now}
            if len(self._tokens) >= MOST_TOKENS:
                cause = f"{MOST_TOKENS:,} app tokens are in use, which is the limit: delete some, or let them expire"
                raise Refused("http_max_requests", cause, 429)
            self._tokens[token.text] = token
        return token

    def find(self, text: str) -> AppToken | None:
        """Return the token with this text, unless it is unknown or has expired."""
        token = self._tokens.get(text)
        return token if token is not None and token.expires_at > self._clock() else None

    def revoke(self, text: str) -> None:
        with self._lock:
            self._tokens.pop(text, None)
