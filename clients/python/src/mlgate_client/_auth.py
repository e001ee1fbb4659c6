"""Sending a session's token with a request."""

from __future__ import annotations

from http import HTTPStatus
from typing import Any

from requests import PreparedRequest, Response
from requests.auth import AuthBase
from requests.exceptions import UnrewindableBodyError
from requests.utils import rewind_body

from mlgate_client._session import Session


class BearerAuth(AuthBase):
    """Sends the session token, and a new one if the server rejects it.

    A token that was good when a request was made can expire before it arrives, because
    MLflow retries for minutes with the same headers.
    """

    def __init__(self, session: Session) -> None:
        self._session = session

    def __call__(self, request: PreparedRequest) -> PreparedRequest:
        request.headers["Authorization"] = f"Bearer {self._session.token()}"
        request.hooks["response"].append(self._resend_if_rejected)
        return request

    def _resend_if_rejected(self, response: Response, **options: Any) -> Response:  # noqa: ANN401
        # After a redirect to another host the header is gone, and must stay gone.
        sent = response.request.headers.get("Authorization")
        if response.status_code != HTTPStatus.UNAUTHORIZED or not isinstance(sent, str):
            return response
        token = self._session.replace(sent.removeprefix("Bearer "))
        request = response.request.copy()
        if token is None or not _rewind(request):
            return response
        response.close()
        request.headers["Authorization"] = f"Bearer {token}"
        # The adapter runs no hooks, so there is no third attempt.
        return response.connection.send(request, **options)


def _rewind(request: PreparedRequest) -> bool:
    if request.body is None or isinstance(request.body, (bytes, str)):
        return True
    try:
        rewind_body(request)
    except UnrewindableBodyError:
        return False
    return True
