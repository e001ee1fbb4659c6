"""Reading a Descope token. Nothing is verified here: that is the gate's job."""

from __future__ import annotations

import base64
import json
from dataclasses import dataclass


@dataclass(frozen=True)
class Claims:
    """What a token says about its holder and its lifetime."""

    user_id: str
    username: str
    email: str
    name: str
    project_id: str
    roles: tuple[str, ...]
    permissions: tuple[str, ...]
    tenants: tuple[str, ...]
    is_refresh_token: bool
    issued_at: float | None
    expires_at: float

    @classmethod
    def read(cls, token: str, username_claim: str = "") -> Claims | None:
        """Return the claims of a token, or None if it is not a JWT that expires."""
        payload = _payload(token)
        expires_at = _number(payload.get("exp"))
        if expires_at is None:
            return None
        tenants = payload.get("tenants")
        tenant_ids = tuple(sorted(tenants)) if isinstance(tenants, dict) else ()
        roles, permissions = _texts(payload.get("roles")), _texts(payload.get("permissions"))
        if tenants is None and (selected := _text(payload.get("dct"))):
            # The top-level grants are then the selected tenant's, not the project's.
            tenant_ids, roles, permissions = (selected,), (), ()
        user_id = _text(payload.get("dsub")) or _text(payload.get("sub"))
        email = _text(payload.get("email"))
        return cls(
            user_id=user_id,
            username=_text(payload.get(username_claim or "sub")) or email or user_id,
            email=email,
            name=_text(payload.get("name")),
            project_id=_project_id(_text(payload.get("iss"))),
            roles=roles,
            permissions=permissions,
            tenants=tenant_ids,
            is_refresh_token=payload.get("drn") == "DSR",
            issued_at=_number(payload.get("iat")),
            expires_at=expires_at,
        )


def _payload(token: str) -> dict[str, object]:
    try:
        _, encoded, _ = token.split(".")
        payload = json.loads(base64.urlsafe_b64decode(encoded + "=="))
    except ValueError:
        return {}
    return payload if isinstance(payload, dict) else {}


def _project_id(issuer: str) -> str:
    # An issuer is the ID, or a URL that ends in it, or in it and the ID of a resource.
    segments = issuer.rstrip("/").split("/")
    return next((segment for segment in segments[-2:] if segment.startswith("P")), segments[-1])


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""


def _texts(value: object) -> tuple[str, ...]:
    return tuple(item for item in value if isinstance(item, str)) if isinstance(value, list) else ()


def _number(value: object) -> float | None:
    return value if isinstance(value, (int, float)) else None
