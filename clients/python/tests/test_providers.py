import io

import pytest
import requests
from conftest import PROJECT, Reply

from mlgate_client.providers import AuthProvider, ContextProvider, HeaderProvider


def post(gate, data=b""):
    return requests.post(gate.url, data=data, auth=AuthProvider().get_auth(), timeout=60)


@pytest.fixture
def sign_in(monkeypatch, mint):
    return lambda **claims: monkeypatch.setenv("DESCOPE_SESSION_TOKEN", mint(**claims))


def test_with_no_variables_nothing_happens():
    assert not HeaderProvider().in_context()
    assert not ContextProvider().in_context()


def test_a_namespace_needs_no_credential(monkeypatch):
    monkeypatch.setenv("MLFLOW_NAMESPACE", "team-a")
    assert HeaderProvider().in_context()
    assert HeaderProvider().request_headers() == {"X-MLflow-Namespace": "team-a"}
    assert not ContextProvider().in_context()


def test_the_namespace_is_sent_even_if_descope_refuses(monkeypatch, descope, refresh_token):
    monkeypatch.setenv("MLFLOW_NAMESPACE", "team-a")
    descope.queued.append(Reply(401))
    with pytest.warns(UserWarning, match="refused DESCOPE_REFRESH_TOKEN"):
        assert HeaderProvider().request_headers() == {"X-MLflow-Namespace": "team-a"}


def test_every_claim(sign_in):
    sign_in(
        dsub="U2",
        email="u2@example.test",
        name="User Two",
        roles=["r1", "r2"],
        permissions=["p1"],
        tenants={"T2": {}, "T1": {"roles": ["owner"]}},
    )
    assert HeaderProvider().in_context()
    assert HeaderProvider().request_headers() == {
        "X-Descope-User-ID": "U2",
        "X-Descope-Username": "U1",
        "X-Descope-Email": "u2@example.test",
        "X-Descope-Project-ID": PROJECT,
        "X-Descope-Name": "User Two",
        "X-Descope-Roles": "r1,r2",
        "X-Descope-Permissions": "p1",
        "X-Descope-Tenants": "T1,T2",
    }
    assert ContextProvider().in_context()
    assert ContextProvider().tags() == {
        "descope.user_id": "U2",
        "descope.username": "U1",
        "descope.email": "u2@example.test",
        "descope.name": "User Two",
        "descope.roles": "r1,r2",
        "descope.permissions": "p1",
        "descope.tenants": "T1,T2",
    }


@pytest.mark.parametrize(
    ("claims", "username"),
    [({"login": "u", "email": "e"}, "u"), ({"email": "e"}, "e"), ({}, "U1")],
)
def test_the_username_is_chosen_as_the_gate_chooses_it(monkeypatch, sign_in, claims, username):
    monkeypatch.setenv("DESCOPE_USERNAME_CLAIM", "login")
    sign_in(**claims)
    assert ContextProvider().tags()["descope.username"] == username


def test_claims_that_the_client_chose_or_of_the_wrong_type_are_ignored(sign_in):
    sign_in(nsec={"email": "other@example.test"}, name=7, roles="admin", tenants=["T1"])
    tags = ContextProvider().tags()
    assert tags == {"descope.user_id": "U1", "descope.username": "U1", "descope.email": ""}


def test_roles_beside_a_selected_tenant_are_not_the_projects(sign_in):
    sign_in(dct="T1", roles=["admin"])
    tags = ContextProvider().tags()
    assert (tags["descope.tenants"], tags.get("descope.roles")) == ("T1", None)


def test_any_character_in_a_claim_stays_text(sign_in, gate):
    sign_in(name=" 李\r\nX-Admin: 100%", roles=["a,b", "c"])
    headers = HeaderProvider().request_headers()
    assert headers["X-Descope-Name"] == "%E6%9D%8E%0D%0AX-Admin: 100%25"
    assert headers["X-Descope-Roles"] == "a%2Cb,c"
    assert requests.post(gate.url, headers=headers, timeout=60).ok


def test_a_header_that_servers_would_refuse_is_left_out(sign_in):
    sign_in(roles=[f"role-{n:040}" for n in range(200)], permissions=["p1"])
    headers = HeaderProvider().request_headers()
    assert ("X-Descope-Roles" in headers, headers["X-Descope-Permissions"]) == (False, "p1")


def test_the_three_providers_share_one_renewal(descope, gate, mint, refresh_token):
    token = mint()
    descope.queued.append(Reply(body={"sessionJwt": token}))
    assert ContextProvider().tags()["descope.user_id"] == "U1"
    assert HeaderProvider().request_headers()["X-Descope-User-ID"] == "U1"
    post(gate)
    assert [call.authorization for call in gate.calls] == [f"Bearer {token}"]
    assert len(descope.calls) == 1


@pytest.mark.parametrize("body", [bytes, io.BytesIO])
def test_a_rejected_request_is_sent_again_whole(gate, refresh_token, body):
    gate.queued.append(Reply(401))
    assert post(gate, body(b"weights")).ok
    first, second = gate.calls
    assert first.body == second.body == b"weights"
    assert first.authorization != second.authorization


def test_a_body_that_cannot_be_read_again_is_not_sent_again(gate, refresh_token):
    gate.queued.append(Reply(401))
    request = requests.Request("POST", gate.url, data=b"weights", auth=AuthProvider().get_auth())
    prepared = request.prepare()
    prepared.body = iter([b"weights"])
    with requests.Session() as session:
        assert session.send(prepared, timeout=60).status_code == 401
    assert len(gate.calls) == 1


def test_a_server_that_rejects_every_token_costs_one_more_renewal(descope, gate, refresh_token):
    gate.default = lambda: Reply(401)
    assert [post(gate).status_code for _ in range(5)] == [401] * 5
    assert (len(descope.calls), len(gate.calls)) == (2, 6)


def test_the_token_does_not_follow_a_redirect_to_another_server(descope, gate, refresh_token):
    auth = AuthProvider().get_auth()
    post(gate)
    elsewhere = descope
    elsewhere.calls.clear()
    elsewhere.queued.append(Reply(401))
    gate.queued.append(Reply(307, headers=[("Location", elsewhere.url)]))
    assert requests.post(gate.url, auth=auth, timeout=60).status_code == 401
    assert [call.authorization for call in elsewhere.calls] == [None]
