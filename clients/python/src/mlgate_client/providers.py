"""The plugins that MLflow loads. Each reads its variables every time it is used."""

from __future__ import annotations

import os
import string
import warnings
from urllib.parse import quote

from mlflow.tracking.context.abstract_context import RunContextProvider
from mlflow.tracking.request_auth.abstract_request_auth_provider import RequestAuthProvider
from mlflow.tracking.request_header.abstract_request_header_provider import RequestHeaderProvider
from requests.auth import AuthBase

from mlgate_client import _session
from mlgate_client._auth import BearerAuth
from mlgate_client._claims import Claims
from mlgate_client._errors import SignInError
from mlgate_client._settings import Settings

# Servers refuse a whole request for one header of 8 KB, and a label is not worth that.
_MAX_HEADER_LENGTH = 4096
_PLAIN_IN_HEADER = " " + string.punctuation.replace("%", "").replace(",", "")


class AuthProvider(RequestAuthProvider):
    """Signs in with Descope when MLFLOW_TRACKING_AUTH is "descope"."""

    def get_name(self) -> str:
        return "descope"

    def get_auth(self) -> AuthBase:
        return BearerAuth(_session.current())


class HeaderProvider(RequestHeaderProvider):
    """Names the namespace and the user in each request."""

    def in_context(self) -> bool:
        return bool(_namespace()) or Settings.from_environment().has_credential

    def request_headers(self) -> dict[str, str]:
        headers = {}
        if claims := _claims():
            always = {
                "X-Descope-User-ID": _escape(claims.user_id),
                "X-Descope-Username": _escape(claims.username),
                "X-Descope-Email": _escape(claims.email),
                "X-Descope-Project-ID": _escape(claims.project_id),
            }
            if_present = {
                "X-Descope-Name": _escape(claims.name),
                "X-Descope-Roles": _escape(*claims.roles),
                "X-Descope-Permissions": _escape(*claims.permissions),
                "X-Descope-Tenants": _escape(*claims.tenants),
            }
            labels = always | _without_empty(if_present)
            headers = {
                name: text for name, text in labels.items() if len(text) <= _MAX_HEADER_LENGTH
            }
        if namespace := _namespace():
            headers["X-MLflow-Namespace"] = _escape(namespace)
        return headers


class ContextProvider(RunContextProvider):
    """Names the user in the tags of each new run."""

    def in_context(self) -> bool:
        return Settings.from_environment().has_credential

    def tags(self) -> dict[str, str]:
        claims = _claims()
        if claims is None:
            return {}
        always = {
            "descope.user_id": claims.user_id,
            "descope.username": claims.username,
            "descope.email": claims.email,
        }
        if_present = {
            "descope.name": claims.name,
            "descope.roles": ",".join(claims.roles),
            "descope.permissions": ",".join(claims.permissions),
            "descope.tenants": ",".join(claims.tenants),
        }
        return always | _without_empty(if_present)


def _namespace() -> str:
    return os.environ.get("MLFLOW_NAMESPACE", "").strip()


def _claims() -> Claims | None:
    if not Settings.from_environment().has_credential:
        return None
    try:
        return _session.current().claims()
    except SignInError as error:
        # If this were raised, MLflow would drop the namespace too and send the request anyway.
        warnings.warn(f"The Descope user is not known: {error}", stacklevel=1)
        return None


def _escape(*values: str) -> str:
    """Join values by commas, percent-encoding commas and whatever a header cannot hold."""
    return ",".join(quote(value.strip(), _PLAIN_IN_HEADER, errors="replace") for value in values)


def _without_empty(values: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in values.items() if value}
