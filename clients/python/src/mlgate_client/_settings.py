"""The DESCOPE_* environment variables."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from mlgate_client._claims import Claims
from mlgate_client._errors import SignInError

_REGIONAL_ID_LENGTH = 32
_LOOPBACK_HOSTS = ("127.0.0.1", "::1", "localhost")


@dataclass(frozen=True)
class Settings:
    """The variables as they were set. Each is empty if it was not."""

    session_token: str = field(default="", repr=False)
    refresh_token: str = field(default="", repr=False)
    access_key: str = field(default="", repr=False)
    project_id: str = ""
    base_url: str = ""
    username_claim: str = ""

    @classmethod
    def from_environment(cls) -> Settings:
        def read(name: str) -> str:
            # A secret that came from a file often ends in a newline.
            return os.environ.get(name, "").strip()

        return cls(
            session_token=read("DESCOPE_SESSION_TOKEN"),
            refresh_token=read("DESCOPE_REFRESH_TOKEN"),
            access_key=read("DESCOPE_ACCESS_KEY"),
            project_id=read("DESCOPE_PROJECT_ID"),
            base_url=read("DESCOPE_BASE_URL"),
            username_claim=read("DESCOPE_USERNAME_CLAIM"),
        )

    @property
    def renewable(self) -> bool:
        return bool(self.refresh_token or self.access_key)

    @property
    def has_credential(self) -> bool:
        return bool(self.session_token) or self.renewable

    def check_credentials(self) -> None:
        """Raise SignInError unless there is a credential, and each is of the right kind."""
        if not self.has_credential:
            raise SignInError(
                "MLFLOW_TRACKING_AUTH=descope needs DESCOPE_SESSION_TOKEN, "
                "DESCOPE_REFRESH_TOKEN or DESCOPE_ACCESS_KEY"
            )
        for name, secret in (
            ("DESCOPE_SESSION_TOKEN", self.session_token),
            ("DESCOPE_REFRESH_TOKEN", self.refresh_token),
            ("DESCOPE_ACCESS_KEY", self.access_key),
        ):
            # Left to requests, the error about a bad header would quote the secret.
            if not re.fullmatch(r"[!-~]*", secret):
                raise SignInError(f"{name} holds a space or a character that is not ASCII")
        if self.session_token:
            claims = Claims.read(self.session_token)
            if claims is None:
                raise SignInError("DESCOPE_SESSION_TOKEN is not a Descope token")
            if claims.is_refresh_token:
                raise SignInError(
                    "DESCOPE_SESSION_TOKEN holds a refresh token: set DESCOPE_REFRESH_TOKEN instead"
                )

    def project(self) -> str:
        """Return the project's ID: the one that is set, else the one that a token names."""
        tokens = map(Claims.read, (self.refresh_token, self.session_token))
        project = self.project_id or next((claims.project_id for claims in tokens if claims), "")
        # It becomes part of a host name.
        if not re.fullmatch(r"[A-Za-z0-9]+", project):
            raise SignInError("set DESCOPE_PROJECT_ID to the ID of your Descope project")
        return project

    def api_url(self) -> str:
        """Return where Descope's API is. No token can move it off Descope's own domain."""
        if not self.base_url:
            project = self.project()
            region = f"{project[1:5]}." if len(project) >= _REGIONAL_ID_LENGTH else ""
            return f"https://api.{region}descope.com"
        try:
            url = urlsplit(self.base_url)
        except ValueError as error:
            raise SignInError(f"DESCOPE_BASE_URL is not a URL: {error}") from None
        local = url.scheme == "http" and url.hostname in _LOOPBACK_HOSTS
        if not local and not (url.scheme == "https" and url.hostname):
            raise SignInError("DESCOPE_BASE_URL must be an https:// URL, unless it is on loopback")
        return self.base_url.rstrip("/")
