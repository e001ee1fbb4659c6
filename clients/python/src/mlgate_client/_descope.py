"""The two calls to Descope that yield a session token."""

from __future__ import annotations

from dataclasses import dataclass, field
from http import HTTPStatus

import requests

from mlgate_client._claims import Claims
from mlgate_client._errors import SignInError, UnavailableError
from mlgate_client._settings import Settings

_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class Grant:
    """A new session token, and the next refresh token if the project rotates them."""

    claims: Claims
    session_token: str = field(repr=False)
    refresh_token: str = field(repr=False)


def refresh(settings: Settings, refresh_token: str) -> Grant:
    return _call(settings, "/v1/auth/refresh", refresh_token, "DESCOPE_REFRESH_TOKEN")


def exchange_access_key(settings: Settings) -> Grant:
    return _call(settings, "/v1/auth/accesskey/exchange", settings.access_key, "DESCOPE_ACCESS_KEY")


def _call(settings: Settings, path: str, secret: str, variable: str) -> Grant:
    project, url = settings.project(), settings.api_url() + path

    # As `auth`, because a .netrc file would replace a plain header.
    def authorize(request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Bearer {project}:{secret}"
        request.headers["x-descope-project-id"] = project
        return request

    try:
        response = requests.post(
            url, json={}, auth=authorize, timeout=_TIMEOUT_SECONDS, allow_redirects=False
        )
    except requests.RequestException as error:
        raise UnavailableError(f"Descope could not be reached: {error}") from None

    status, body = response.status_code, _json_object(response)
    if status == HTTPStatus.TOO_MANY_REQUESTS or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        delay = response.headers.get("Retry-After", "")
        raise UnavailableError(f"Descope answered {status}", int(delay) if delay.isdecimal() else 0)
    if status != HTTPStatus.OK:
        reason = f"{status} {body.get('errorCode', '')} {body.get('errorDescription', '')}"
        raise SignInError(f"Descope refused {variable}: {reason.replace(secret, '...').strip()}")

    # A project sends each token either in the body or as a cookie.
    cookies = {cookie.name: cookie.value for cookie in response.cookies}
    session_token = str(body.get("sessionJwt") or cookies.get("DS") or "")
    claims = Claims.read(session_token, settings.username_claim)
    if claims is None:
        raise SignInError(f"the response from {url} holds no session token")
    return Grant(claims, session_token, str(body.get("refreshJwt") or cookies.get("DSR") or ""))


def _json_object(response: requests.Response) -> dict[str, object]:
    try:
        body = response.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}
