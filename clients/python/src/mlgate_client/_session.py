"""One login, kept alive for as long as the process needs it."""

from __future__ import annotations

import os
import threading
import time

from mlgate_client import _descope
from mlgate_client._claims import Claims
from mlgate_client._errors import SignInError, UnavailableError
from mlgate_client._settings import Settings

# All in seconds.
_RENEW_AHEAD = 60
_PAUSE_AFTER_OUTAGE = 5
_PAUSE_AFTER_REFUSAL = 60
# How long a request with no usable token waits for Descope before it fails.
_PATIENCE = 120


class Session:
    """Holds a session token and renews it. It is safe to share between threads.

    Only one renewal runs at a time: where refresh tokens rotate, presenting one twice ends
    the login. Times are by the wall clock, which keeps going while a laptop sleeps.
    """

    def __init__(self, settings: Settings) -> None:
        settings.check_credentials()
        self._settings = settings
        self._lock = threading.Lock()
        self._token = settings.session_token
        self._refresh_token = settings.refresh_token
        self._claims = Claims.read(self._token, settings.username_claim)
        self._expires_at = self._claims.expires_at if self._claims else 0.0
        self._renew_at = self._expires_at - _RENEW_AHEAD
        self._failure: SignInError | None = None
        self._paused_until = 0.0
        self._next_replacement = 0.0

    def token(self) -> str:
        """Return a session token to send, or raise SignInError."""
        if not self._settings.renewable:
            return self._token  # If it has expired, the server says so.
        deadline = time.time() + _PATIENCE
        while True:
            with self._lock:
                if time.time() >= self._renew_at:
                    self._renew()
                failure, retry_at = self._failure, self._paused_until
                if failure is None or time.time() < self._expires_at:
                    return self._token
            if not isinstance(failure, UnavailableError) or retry_at > deadline:
                raise SignInError(str(failure))
            time.sleep(max(0, retry_at - time.time()))

    def replace(self, rejected: str) -> str | None:
        """Return a token to try in place of one that the server rejected, if there is one."""
        with self._lock:
            # A server that rejects every token must not cost a renewal for each request.
            if self._token == rejected and time.time() >= self._next_replacement:
                self._next_replacement = time.time() + _PAUSE_AFTER_REFUSAL
                self._renew()
            return self._token if self._token != rejected else None

    def claims(self) -> Claims:
        """Return the user's claims, or raise SignInError. An expired token's will do."""
        with self._lock:
            if self._claims is None:
                self._renew()
            if self._claims is None:
                raise SignInError(str(self._failure))
            return self._claims

    def reset_lock(self) -> None:
        """After a fork, forget a lock that a thread of the parent may have held."""
        self._lock = threading.Lock()

    def _renew(self) -> None:
        if not self._settings.renewable or time.time() < self._paused_until:
            return
        asked_at = time.time()
        try:
            if self._refresh_token:
                grant = _descope.refresh(self._settings, self._refresh_token)
            else:
                grant = _descope.exchange_access_key(self._settings)
        except UnavailableError as error:
            self._pause(error, max(error.retry_after, _PAUSE_AFTER_OUTAGE))
            return
        except SignInError as error:
            self._pause(error, _PAUSE_AFTER_REFUSAL)
            return
        self._token, self._claims, self._failure = grant.session_token, grant.claims, None
        self._refresh_token = grant.refresh_token or self._refresh_token
        # Counting the lifetime from now holds even if this machine's clock is wrong.
        lifetime = grant.claims.expires_at - (grant.claims.issued_at or asked_at)
        self._expires_at = asked_at + lifetime
        self._renew_at = self._expires_at - min(_RENEW_AHEAD, lifetime / 2)

    def _pause(self, failure: SignInError, seconds: float) -> None:
        self._failure, self._paused_until = failure, time.time() + seconds


# By settings, so that a notebook can change its variables, and change them back without
# presenting a refresh token that has been spent.
_sessions: dict[Settings, Session] = {}


def current() -> Session:
    """Return the session for the variables as they are now, or raise SignInError."""
    settings = Settings.from_environment()
    # If two threads get here at once, setdefault gives both the same one.
    return _sessions.get(settings) or _sessions.setdefault(settings, Session(settings))


def _after_fork() -> None:
    for session in _sessions.values():
        session.reset_lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
