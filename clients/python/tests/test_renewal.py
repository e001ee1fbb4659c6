import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import PROJECT, Call, Reply

from mlgate_client._errors import SignInError
from mlgate_client._session import current


def test_a_session_token_alone_is_sent_as_it_is(monkeypatch, descope, mint, clock):
    token = mint()
    monkeypatch.setenv("DESCOPE_SESSION_TOKEN", token + "\n")
    assert current().token() == token
    clock.sleep(3600)
    assert current().token() == token
    assert current().replace(token) is None
    assert descope.calls == []


def test_a_token_is_renewed_shortly_before_it_expires(
    monkeypatch, descope, mint, clock, refresh_token
):
    first = mint()
    monkeypatch.setenv("DESCOPE_SESSION_TOKEN", first)
    clock.sleep(539)
    assert current().token() == first
    clock.sleep(1)
    assert current().token() != first
    assert descope.calls == [Call("/v1/auth/refresh", f"Bearer {PROJECT}:{refresh_token}", b"{}")]


def test_an_access_key_is_exchanged_once_for_each_lifetime(monkeypatch, descope, clock):
    monkeypatch.setenv("DESCOPE_ACCESS_KEY", "K1")
    monkeypatch.setenv("DESCOPE_PROJECT_ID", PROJECT)
    first = current().token()
    assert current().token() == first
    clock.sleep(600)
    assert current().token() != first
    assert descope.calls == [Call("/v1/auth/accesskey/exchange", f"Bearer {PROJECT}:K1", b"{}")] * 2


@pytest.mark.parametrize(("lifetime", "skew"), [(4, 0), (600, 7200), (600, -7200)])
def test_renewal_follows_the_lifetime_and_not_the_clock(
    descope, mint, clock, refresh_token, lifetime, skew
):
    descope.default = lambda: Reply(body={"sessionJwt": mint(lifetime, skew)})
    first = current().token()
    clock.sleep(lifetime / 4)
    assert current().token() == first
    clock.sleep(lifetime * 0.7)
    assert current().token() != first


@pytest.mark.parametrize("in_cookies", [False, True])
def test_a_rotated_refresh_token_is_kept(descope, mint, clock, refresh_token, in_cookies):
    token = mint()
    if in_cookies:
        cookies = [("Set-Cookie", f"DS={token}; Path=/"), ("Set-Cookie", "DSR=next; Path=/")]
        descope.queued.append(Reply(body={"sessionJwt": ""}, headers=cookies))
    else:
        descope.queued.append(Reply(body={"sessionJwt": token, "refreshJwt": "next"}))
    assert current().token() == token
    for _ in range(2):
        clock.sleep(600)
        current().token()
    presented = [call.authorization.split(":")[1] for call in descope.calls]
    assert presented == [refresh_token, "next", "next"]


def test_threads_share_one_renewal(descope, refresh_token):
    together = threading.Barrier(20)

    def token(_):
        together.wait()
        return current().token()

    with ThreadPoolExecutor(20) as pool:
        assert len(set(pool.map(token, range(20)))) == 1
    assert len(descope.calls) == 1


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_during_a_renewal_does_not_hang(refresh_token):
    token = current().token()
    with current()._lock:
        child = os.fork()
        if child == 0:
            signal.alarm(60)
            os._exit(0 if current().token() == token else 1)
    assert os.waitpid(child, 0)[1] == 0


def test_an_outage_goes_unnoticed_while_the_token_lasts(descope, clock, refresh_token):
    first = current().token()
    descope.queued.append(Reply(503))
    clock.sleep(550)
    assert [current().token() for _ in range(5)] == [first] * 5
    assert len(descope.calls) == 2
    clock.sleep(5)
    assert current().token() != first


def test_with_no_token_it_waits_as_long_as_descope_asks(descope, clock, refresh_token):
    descope.queued += [Reply(429, headers=[("Retry-After", "40")]), Reply(502, "<html>")]
    start = clock.now
    assert current().token()
    assert (clock.now - start, len(descope.calls)) == (45, 3)


def test_it_gives_up_on_a_long_outage(descope, clock, refresh_token):
    descope.stop()
    start = clock.now
    with pytest.raises(SignInError, match="could not be reached") as raised:
        current().token()
    assert clock.now - start == 120
    assert refresh_token not in str(raised.value)


def test_a_refusal_names_the_variable_and_is_not_asked_again_at_once(descope, refresh_token):
    refusal = {"errorCode": "E064001", "errorDescription": f"ended: {refresh_token}"}
    descope.queued.append(Reply(401, refusal))
    for _ in range(3):
        with pytest.raises(
            SignInError, match="refused DESCOPE_REFRESH_TOKEN: 401 E064001"
        ) as raised:
            current().token()
        assert refresh_token not in str(raised.value)
    assert len(descope.calls) == 1


def test_a_redirect_is_not_followed(descope, gate, refresh_token):
    descope.queued.append(Reply(307, headers=[("Location", gate.url)]))
    with pytest.raises(SignInError, match="307"):
        current().token()
    assert gate.calls == []


@pytest.mark.parametrize("body", [{}, [], {"sessionJwt": "a.b.c"}])
def test_a_reply_with_no_token_is_an_error(descope, refresh_token, body):
    descope.queued.append(Reply(body=body))
    with pytest.raises(SignInError, match="holds no session token"):
        current().token()


def test_changed_variables_take_effect(monkeypatch, mint):
    for token in (mint(), mint()):
        monkeypatch.setenv("DESCOPE_SESSION_TOKEN", token)
        assert current().token() == token
