import base64
import json
import os
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from mlgate_client import _session

PROJECT = "P" + "a" * 27


class Clock:
    """Takes the place of the time module."""

    now = 1_800_000_000.0

    def time(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@dataclass
class Call:
    path: str
    authorization: str
    body: bytes


@dataclass
class Reply:
    status: int = 200
    body: object = field(default_factory=dict)
    headers: list = field(default_factory=list)


class Server(ThreadingHTTPServer):
    """Answers with the queued replies, and then with `default()`."""

    def __init__(self, default):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.default, self.queued, self.calls = default, [], []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.calls.append(Call(self.path, self.headers["Authorization"], body))
        reply = self.server.queued.pop(0) if self.server.queued else self.server.default()
        self.send_response(reply.status)
        for header in reply.headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(json.dumps(reply.body).encode())

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Start each test with no variables and no session, at a time that it controls."""
    for name in list(os.environ):
        if name.startswith(("DESCOPE_", "MLFLOW_")):
            monkeypatch.delenv(name)
    clock = Clock()
    monkeypatch.setattr(_session, "time", clock)
    monkeypatch.setattr(_session, "_sessions", {})
    return clock


@pytest.fixture
def mint(clock):
    """Return a function that makes a token. No two are the same."""

    def mint(lifetime=600, skew=0, **claims):
        now = clock.now + skew
        defaults = {"sub": "U1", "iss": PROJECT, "drn": "DS", "iat": now, "exp": now + lifetime}
        payload = base64.urlsafe_b64encode(json.dumps(defaults | claims).encode())
        return f"e30.{payload.decode().rstrip('=')}.{os.urandom(8).hex()}"

    return mint


@pytest.fixture(autouse=True)
def descope(monkeypatch, mint):
    server = Server(lambda: Reply(body={"sessionJwt": mint()}))
    monkeypatch.setenv("DESCOPE_BASE_URL", server.url)
    yield server
    server.stop()


@pytest.fixture
def gate():
    server = Server(Reply)
    yield server
    server.stop()


@pytest.fixture
def refresh_token(monkeypatch, mint):
    token = mint(drn="DSR")
    monkeypatch.setenv("DESCOPE_REFRESH_TOKEN", token)
    return token
