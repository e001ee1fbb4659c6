package session_test

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

// withIssuer makes the fake the one OIDC issuer, with the variables MLGATE_OIDC_<name>.
func withIssuer(t *testing.T, settings map[string]string, test func(*testing.T, *world)) {
	vars := map[string]string{"MLGATE_OIDC_ISSUER": descopeURL + "/v1/apps/P1", "MLGATE_OIDC_AUDIENCE": "gate"}
	for name, value := range settings {
		vars["MLGATE_OIDC_"+name] = value
	}
	setEnv(t, vars)
	fromEnv, err := session.ConfigFromEnv()
	require.NoError(t, err)
	inWorld(t, mlgatetest.DescopeConfig{ProjectID: "P1"}, func(t *testing.T, w *world) {
		w.descope.ActAsIssuer(descopeURL, "gate")
		w.restart(func(c *session.Config) {
			c.Descope, c.Issuers, c.Kubernetes = session.Descope{}, fromEnv.Issuers, &cluster{}
		})
		test(t, w)
	})
}

type settings = map[string]string

func numbered(n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprint(i))
	}
	return names
}

func TestClaimSettings(t *testing.T) {
	for name, c := range map[string]struct {
		settings       settings
		claims         claims
		teams          []string
		user, username string
		in, out        string // Groups that the identity must and must not have.
	}{
		"groups are no teams by default": {claims: claims{"groups": []string{"a"}}},
		"a list in team_id":              {claims: claims{"team_id": []any{"b", 7, "b"}, "tid": "T"}, teams: []string{"7", "b"}},
		"Keycloak": {
			settings: settings{"TEAM_CLAIM": "groups", "ROLE_CLAIM": "realm_access.roles, resource_access.my.app.roles"},
			claims: claims{
				"groups": []string{"/team-a"}, "roles": "admin",
				"realm_access": claims{"roles": []string{"x"}}, "resource_access": claims{"my.app": claims{"roles": []string{"owner"}}},
			},
			teams: []string{"/team-a"}, in: "oidc:team:/team-a:role:owner", out: "oidc:role:admin",
		},
		"Entra ID": {
			settings: settings{"TEAM_CLAIM": "groups", "USER_ID_CLAIM": "oid", "USERNAME_CLAIM": "upn,name"},
			claims:   claims{"tid": "company", "oid": "O1", "name": "Ada", "preferred_username": "x"},
			user:     "oidc:user:O1", username: "Ada", in: "oidc:human:O1", out: "oidc:team:company",
		},
		"Auth0": {
			settings: settings{"TEAM_CLAIM": "org_id,https://example.com/teams,https://example.com/app.v1.teams"},
			claims:   claims{"org_id": "A", "https://example.com/teams": []string{"B"}, "https://example.com/app.v1": claims{"teams": "C"}},
			teams:    []string{"A", "B", "C"},
		},
		"values as they are": {
			settings: settings{"TEAM_CLAIM": "groups"}, claims: claims{"groups": []string{"A,B", " a", "x:role:y"}, "Groups": "Z"},
			teams: []string{" a", "A,B", "x:role:y"}, out: "oidc:team:x:role:y",
		},
		"a role in the default claim": {claims: claims{"team_id": "A", "roles": []string{"owner"}}, teams: []string{"A"}, in: "oidc:team:A:role:owner"},
		"a verified email": {
			settings: settings{"USER_ID_CLAIM": "email"}, claims: claims{"email": "a@x", "email_verified": true}, user: "oidc:user:a@x", username: "a@x",
		},
	} {
		t.Run(name, func(t *testing.T) {
			withIssuer(t, c.settings, func(t *testing.T, w *world) {
				id, err := w.bearer(w.tokenWith(c.claims))
				require.NoError(t, err)
				assert.Equal(t, []any{c.teams, cmp.Or(c.user, "oidc:user:U1"), cmp.Or(c.username, "U1")}, []any{id.Teams, id.User, id.Username})
				assert.Contains(t, id.Groups, cmp.Or(c.in, "oidc:authenticated"))
				assert.NotContains(t, id.Groups, c.out)
			})
		})
	}
}

func TestClaimsThatCannotBeReadAreRefused(t *testing.T) {
	withIssuer(t, settings{"TEAM_CLAIM": "groups", "USER_ID_CLAIM": "email"}, func(t *testing.T, w *world) {
		for reason, change := range map[string]claims{
			"neither a string nor a number": {"groups": []any{"a", claims{"name": "b"}}},
			"left the groups claim out":     {"_claim_names": claims{"groups": "src1"}},
			"no email claim":                {"email": nil},
			"names 2 users":                 {"email": []string{"a@x", "b@x"}},
			"not verified":                  {"email_verified": "false"},
			"200 teams and 51 roles":        {"groups": numbered(200), "roles": numbered(51)},
		} {
			c := claims{"email": "a@x"}
			maps.Copy(c, change)
			_, err := w.bearer(w.tokenWith(c))
			assert.ErrorContains(t, err, reason)
		}
	})
}

func TestRequiredClaims(t *testing.T) {
	required := "repository_owner=acme, repository_owner=acme-labs, job.env=a=b, verified=true, id=9007199254740993"
	withIssuer(t, settings{"REQUIRED_CLAIMS": required}, func(t *testing.T, w *world) {
		with := func(change claims) int {
			c := claims{"repository_owner": "acme", "job": claims{"env": []string{"x", "a=b"}}, "verified": true, "id": int64(9007199254740993)}
			maps.Copy(c, change)
			return status(w.bearer(w.tokenWith(c)))
		}
		assert.Equal(t, []int{200, 200}, []int{with(nil), with(claims{"repository_owner": "acme-labs"})})
		for _, change := range []claims{
			{"repository_owner": nil}, {"repository_owner": "Acme"}, {"repository_owner": "acme "}, {"repository_owner": "acme-evil"},
			{"repository_owner": claims{"acme": true}}, {"job": "a=b"}, {"verified": false}, {"id": int64(9007199254740992)},
		} {
			assert.Equal(t, 401, with(change), change)
		}
	})
}

func TestAnIssuerOpenToEveryoneIsWarnedOf(t *testing.T) {
	for required, warns := range map[string]bool{"": true, "ref=refs/heads/main": true, "repository_owner=acme": false, "repository=acme/a": false} {
		setEnv(t, settings{
			"MLGATE_OIDC_ISSUER": "https://token.actions.githubusercontent.com", "MLGATE_OIDC_AUDIENCE": "gate", "MLGATE_OIDC_REQUIRED_CLAIMS": required,
		})
		config, err := session.ConfigFromEnv()
		require.NoError(t, err)
		var log strings.Builder
		config.Logger = slog.New(slog.NewTextHandler(&log, nil))
		_, err = session.New(config)
		require.NoError(t, err)
		assert.Equal(t, warns, strings.Contains(log.String(), "claim=repository_owner"))
	}
}

func TestAnIssuerThatIsNearlyRightIsNamed(t *testing.T) {
	withIssuer(t, nil, func(t *testing.T, w *world) {
		id, err := w.bearer(w.tokenWith(claims{"iss": descopeURL + "/v1/apps/P1/"}))
		assertStatus(t, 401)(id, err)
		assert.ErrorContains(t, err, `"https://descope.test/v1/apps/P1/", and mlgate is set to "https://descope.test/v1/apps/P1"`)
	})
}

func TestAnIssuersClockMayBeAhead(t *testing.T) {
	withIssuer(t, nil, func(t *testing.T, w *world) {
		assertStatus(t, 200)(w.bearer(w.tokenWith(claims{"nbf": time.Now().Add(30 * time.Second).Unix()})))
		assertStatus(t, 401)(w.bearer(w.tokenWith(claims{"nbf": time.Now().Add(31 * time.Second).Unix()})))
	})
}

func TestAnAccessKeyForAnotherAPIIsRefused(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{ProjectID: "P1"}, func(t *testing.T, w *world) {
		for _, c := range []struct {
			setting string
			aud     any
			want    int
		}{
			{"", nil, 200}, {"", []string{"billing", "P1"}, 200}, {"", "billing", 401},
			{"mlflow", "mlflow", 200}, {"mlflow", "billing", 401}, {"mlflow", nil, 401},
		} {
			w.restart(func(config *session.Config) { config.Descope.Audience = c.setting })
			exchanged := w.tokenWith(claims{"aud": c.aud, "amr": nil})
			assert.Equal(t, []int{c.want, c.want}, []int{status(w.accessKey(w.descope.AccessKey("U1"))), status(w.bearer(exchanged))}, c)
		}
		w.restart(func(config *session.Config) { config.Descope.Audience = "" })
		assertStatus(t, 200)(w.bearer(w.tokenWith(claims{"aud": "from the project's template for people"})))
	})
}

func TestDescopeIsAskedAgainWhenItSaysSo(t *testing.T) {
	inWorld(t, mlgatetest.DescopeConfig{}, func(t *testing.T, w *world) {
		b := w.signIn(ada.ID)
		refreshes := 0
		w.fail(func(out http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/v1/auth/refresh" {
				w.descope.ServeHTTP(out, r)
				return
			}
			refreshes++
			ds, dsr := w.descope.SignIn(ada.ID)
			http.SetCookie(out, &http.Cookie{Name: "renamed", Value: dsr})
			fmt.Fprintf(out, `{"sessionJwt":%q,"cookieName":"renamed","nextRefreshSeconds":20}`, ds)
		})
		first := b.cookies()["DSR"]
		assertStatus(t, 200)(b.renew())
		assert.NotEqual(t, first, b.cookies()["DSR"], "the rotated token is in a renamed cookie")
		for _, c := range []struct {
			wait      time.Duration
			refreshes int
		}{{19 * time.Second, 1}, {time.Second, 2}} {
			time.Sleep(c.wait)
			assertStatus(t, 200)(b.visit())
			assert.Equal(t, c.refreshes, refreshes)
		}
	})
}

func TestARenamedRefreshTokenIsNoBearerTokenOfTheProjectAsAnIssuer(t *testing.T) {
	withIssuer(t, nil, func(t *testing.T, w *world) {
		w.restart(func(c *session.Config) { c.Descope = session.Descope{ProjectID: "P1", BaseURL: descopeURL} })
		assertStatus(t, 200)(w.bearer(w.tokenWith(claims{"drn": nil})))
		assertStatus(t, 401)(w.bearer(w.tokenWith(claims{"drn": "acme_refresh"})))
	})
}
