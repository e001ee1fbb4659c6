"""Drives Descope's own SDK against the fake, and prints what it saw as JSON."""

import json
import os

from descope import AuthException, DescopeClient

client = DescopeClient(project_id=os.environ["PROJECT_ID"], base_url=os.environ["BASE_URL"])


def refused(call, *args):
    try:
        call(*args)
    except AuthException:
        return True
    return False


session = client.validate_session(os.environ["SESSION_TOKEN"])
refreshed = client.refresh_session(os.environ["REFRESH_TOKEN"])
refresh_token = refreshed["refreshSessionToken"]["jwt"]
exchanged = client.exchange_access_key(os.environ["ACCESS_KEY"])
seen = {
    "user": session["userId"],
    "role": client.validate_roles(session, ["lead"]),
    "tenant_role": client.validate_tenant_roles(session, "T1", ["owner"]),
    "refreshed_user": client.validate_session(refreshed["sessionToken"]["jwt"])["userId"],
    "rotated": refresh_token != os.environ["REFRESH_TOKEN"],
    "email": client.me(refresh_token)["email"],
    "key_user": exchanged["sessionToken"]["sub"],
    "expired_refused": refused(client.validate_session, os.environ["EXPIRED_TOKEN"]),
    "wrong_key_refused": refused(client.exchange_access_key, "wrong"),
}
client.logout(refresh_token)
seen["refused_after_logout"] = refused(client.refresh_session, refresh_token)
print(json.dumps(seen))
