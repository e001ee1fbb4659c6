import pytest
from conftest import PROJECT

from mlgate_client._errors import SignInError
from mlgate_client._settings import Settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (Settings(), "needs DESCOPE_SESSION_TOKEN"),
        (Settings(session_token="s3cret"), "DESCOPE_SESSION_TOKEN is not a Descope token"),
        (Settings(access_key="s3cret\nmore"), "DESCOPE_ACCESS_KEY holds a space"),
        (Settings(refresh_token="s3creté"), "DESCOPE_REFRESH_TOKEN holds a space"),
    ],
)
def test_a_bad_credential_is_named_and_not_shown(settings, message):
    with pytest.raises(SignInError, match=message) as raised:
        settings.check_credentials()
    assert "s3cret" not in str(raised.value) + repr(settings)


def test_a_refresh_token_is_never_sent_as_a_session_token(mint):
    with pytest.raises(SignInError, match="set DESCOPE_REFRESH_TOKEN instead"):
        Settings(session_token=mint(drn="DSR")).check_credentials()


@pytest.mark.parametrize(
    "issuer", ["{}", "https://x.test/{}", "https://x.test/v1/apps/{}", "https://x.test/{}/R1"]
)
def test_the_project_comes_from_a_token_and_the_host_does_not(mint, issuer):
    settings = Settings(refresh_token=mint(iss=issuer.format(PROJECT)))
    assert (settings.project(), settings.api_url()) == (PROJECT, "https://api.descope.com")


@pytest.mark.parametrize("project", ["", "Px.y/" + "a" * 27])
def test_an_access_key_needs_a_project(project):
    with pytest.raises(SignInError, match="set DESCOPE_PROJECT_ID"):
        Settings(access_key="K1", project_id=project).api_url()


@pytest.mark.parametrize(
    ("settings", "url"),
    [
        (Settings(project_id="Peuc1" + "a" * 27), "https://api.euc1.descope.com"),
        (Settings(base_url="https://auth.example.test/"), "https://auth.example.test"),
        (Settings(base_url="http://localhost:8000"), "http://localhost:8000"),
    ],
)
def test_api_url(settings, url):
    assert settings.api_url() == url


@pytest.mark.parametrize(
    "url", ["http://auth.example.test", "auth.example.test", "https://", "http://["]
)
def test_credentials_do_not_travel_in_the_clear(url):
    with pytest.raises(SignInError, match="DESCOPE_BASE_URL"):
        Settings(base_url=url).api_url()
