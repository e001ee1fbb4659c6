package rbac_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/util/flowcontrol"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
	"github.com/mlgate/mlgate/ssar"
)

func assertOutage(t *testing.T, err error) {
	t.Helper()
	assert.Error(t, err)
	assert.NotErrorIs(t, err, access.ErrBadCredential)
	assert.NotErrorIs(t, err, access.ErrNoNamespace)
}

func TestARevocationHoldsAtTheNextReview(t *testing.T) {
	apply(t, readersYAML("revoke"))
	client, withCache := newClient(t, kube.GateConfig()), newClient(t, ssar.Config{Kubeconfig: kube.GateKubeconfig, CacheLifetime: time.Hour})
	pipeline := serviceAccount(t, client, "revoke", "pipeline")
	assert.Equal(t, access.SourceKubernetes, pipeline.Source)
	assert.Equal(t, "revoke", pipeline.ServiceAccountNamespace())
	assert.Len(t, pipeline.ID, 36, "the account's UID")
	assert.WithinDuration(t, time.Now().Add(24*time.Hour), pipeline.Expires, time.Hour)

	callers := []access.Identity{pipeline, member}
	for _, id := range callers {
		decision, err := client.Authorize(t.Context(), id, models(access.Get, "revoke"))
		require.NoError(t, err)
		assert.True(t, decision.Allowed)
		assert.Contains(t, decision.Reason, `RoleBinding "readers/revoke"`)
		assert.False(t, allows(t, client, id, models(access.Update, "revoke")))
		assert.True(t, allows(t, withCache, id, models(access.Get, "revoke")))
	}
	require.NoError(t, kube.DeleteRoleBinding(t.Context(), "revoke", "readers"))
	for _, id := range callers {
		assert.False(t, allows(t, client, id, models(access.Get, "revoke")))
		assert.True(t, allows(t, withCache, id, models(access.Get, "revoke")), "the cache's lifetime is the lag")
	}
}

func TestABadTokenIsTheCallersFault(t *testing.T) {
	client, token := newClient(t, kube.GateConfig()), access.NewToken("not-a-token")
	_, err := client.AuthenticateToken(t.Context(), token)
	assert.ErrorIs(t, err, access.ErrBadCredential)
	_, err = client.Authorize(t.Context(), access.Identity{User: "x", Token: token}, models(access.Get, "default"))
	assert.ErrorIs(t, err, access.ErrBadCredential)
}

func TestAnOutageAllowsNothingAndEndsByItself(t *testing.T) {
	apply(t, readersYAML("outage"))
	client := newClient(t, kube.GateConfig())
	pipeline, q := serviceAccount(t, client, "outage", "pipeline"), models(access.Get, "outage")
	require.True(t, allows(t, client, member, q))
	require.True(t, allows(t, client, pipeline, q))

	kube.Stop()
	for _, id := range []access.Identity{member, pipeline} {
		decision, err := client.Authorize(t.Context(), id, q)
		assertOutage(t, err)
		assert.False(t, decision.Allowed)
	}
	_, err := client.AuthenticateToken(t.Context(), access.NewToken("unseen"))
	assertOutage(t, err)
	_, err = client.Namespace(t.Context(), "outage")
	assertOutage(t, err)

	require.NoError(t, kube.Restart(t.Context()))
	assert.True(t, allows(t, client, member, q))
	assert.True(t, allows(t, client, pipeline, q))
}

func TestASelfReviewCarriesOnlyTheCallersToken(t *testing.T) {
	apply(t, readersYAML("self"))
	adminConfig, err := ssar.Config{Kubeconfig: kube.AdminKubeconfig}.RESTConfig()
	require.NoError(t, err)
	tokenFile := filepath.Join(t.TempDir(), "token")
	require.NoError(t, os.WriteFile(tokenFile, []byte(adminConfig.BearerToken), 0o600))

	for name, credential := range map[string]func(*rest.Config){
		"token":              func(c *rest.Config) { c.BearerToken = adminConfig.BearerToken },
		"token file":         func(c *rest.Config) { c.BearerTokenFile = tokenFile },
		"client certificate": func(c *rest.Config) { c.CertData, c.KeyData = admin.certificate, admin.key },
	} {
		t.Run(name, func(t *testing.T) {
			config := kube.RESTConfig("")
			credential(config)
			config.RateLimiter = flowcontrol.NewFakeNeverRateLimiter() // It would refuse every request, were it asked.
			client := newClient(t, ssar.Config{REST: config})
			require.True(t, allows(t, client, member, models(access.Get, "self")), "the gate's credential works")

			pipeline := serviceAccount(t, client, "self", "pipeline")
			assert.Equal(t, "system:serviceaccount:self:pipeline", pipeline.User)
			assert.True(t, allows(t, client, pipeline, models(access.Get, "self")))
			assert.False(t, allows(t, client, pipeline, models(access.Delete, "self")), "the gate's credential may do this")
			_, err := client.AuthenticateToken(t.Context(), access.NewToken("not-a-token"))
			assert.ErrorIs(t, err, access.ErrBadCredential)
		})
	}
}

func TestTheGatesOwnCredential(t *testing.T) {
	apply(t, readersYAML("rotate"))
	config := kube.RESTConfig("")
	config.BearerTokenFile = filepath.Join(t.TempDir(), "token")
	rotateTo := func(token string, err error) {
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(config.BearerTokenFile, []byte(token), 0o600))
	}
	rotateTo("expired", nil)
	client := newClient(t, ssar.Config{REST: config})
	_, err := client.Authorize(t.Context(), member, models(access.Get, "rotate"))
	assertOutage(t, err)

	rotateTo(kube.ServiceAccountToken(t.Context(), "mlgate", "mlgate"))
	assert.True(t, allows(t, client, member, models(access.Get, "rotate")))

	rotateTo(kube.ServiceAccountToken(t.Context(), "rotate", "no-permissions"))
	_, err = newClient(t, ssar.Config{REST: config}).Authorize(t.Context(), member, models(access.Get, "rotate"))
	assertOutage(t, err)
	assert.ErrorContains(t, err, "subjectaccessreviews", "the error names the missing permission")
}

func TestTheDirectoryReadsEveryPageAndHidesWhatIsBeingDeleted(t *testing.T) {
	const count = 510
	var many strings.Builder
	for i := range count {
		many.WriteString(namespaceYAML(fmt.Sprint("many-", i)))
	}
	apply(t, many.String())
	require.NoError(t, kube.Delete(t.Context(), namespaceYAML("many-7")))

	client := newClient(t, kube.GateConfig())
	namespaces, err := client.Namespaces(t.Context())
	require.NoError(t, err)
	var names []string
	for _, namespace := range namespaces {
		if strings.HasPrefix(namespace.Name, "many-") {
			names = append(names, namespace.Name)
		}
	}
	assert.Len(t, names, count-1)
	assert.IsIncreasing(t, names)
	_, err = client.Namespace(t.Context(), "many-7")
	assert.ErrorIs(t, err, access.ErrNoNamespace)
}

// signIn returns the identity that the gate would give user's Descope session token.
func signIn(t *testing.T, user mlgatetest.DescopeUser, selfReview bool) access.Identity {
	t.Helper()
	sessions, err := session.New(session.Config{
		Descope:    session.Descope{ProjectID: descope.ProjectID(), BaseURL: descopeServer.URL, Audience: audience, SelfReview: selfReview},
		HTTPClient: descopeServer.Client(),
		CookieKeys: []string{strings.Repeat("k", 32)},
	})
	require.NoError(t, err)
	descope.SetUser(user)
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set("Authorization", "Bearer "+descope.SessionToken(user.ID, time.Hour))
	id, err := sessions.Authenticate(httptest.NewRecorder(), r)
	require.NoError(t, err)
	return id
}

func inTeam(id, team string) mlgatetest.DescopeUser {
	return mlgatetest.DescopeUser{ID: id, Tenants: map[string]access.Tenant{team: {}}}
}

func TestADescopeUserPassesByNameAndBySelfReview(t *testing.T) {
	apply(t, readersYAML("descope"))
	client := newClient(t, kube.GateConfig())
	// The API server fetches an issuer's keys in the background.
	token := signIn(t, inTeam("U:1", "T1"), true).Token
	var seen access.Identity
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		var err error
		seen, err = client.AuthenticateToken(t.Context(), token)
		assert.NoError(c, err)
	}, patience, pollInterval)
	assert.Equal(t, signIn(t, inTeam("U:1", "T1"), false).User, seen.User)

	for _, selfReview := range []bool{false, true} {
		id := signIn(t, inTeam("U1", "T1"), selfReview)
		require.Equal(t, selfReview, !id.Token.IsZero())
		assert.True(t, allows(t, client, id, models(access.Get, "descope")))
		assert.False(t, allows(t, client, id, models(access.Update, "descope")))
		assert.False(t, allows(t, client, signIn(t, inTeam("U2", "T2"), selfReview), models(access.Get, "descope")))
		assert.False(t, allows(t, client, signIn(t, mlgatetest.DescopeUser{ID: "U3", Roles: []string{"system:masters"}}, selfReview), models(access.Get, "descope")))
	}

	_, refreshToken := descope.SignIn("U1")
	for _, token := range []string{refreshToken, descope.SessionToken("U1", -time.Hour)} {
		_, err := client.AuthenticateToken(t.Context(), access.NewToken(token))
		assert.ErrorIs(t, err, access.ErrBadCredential)
	}

	_, tested, _ := strings.Cut(rig.TrustDescope("", "", descopeServer.Certificate()), "claimValidationRules:")
	assert.Contains(t, readFile(t, "../../docs/rbac.md"), tested, "the docs show the mapping that is tested")
}

func BenchmarkReview(b *testing.B) {
	apply(b, readersYAML("bench"))
	client := newClient(b, kube.GateConfig())
	for name, id := range map[string]access.Identity{"by name": member, "by token": serviceAccount(b, client, "bench", "pipeline")} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				require.True(b, allows(b, client, id, models(access.Get, "bench")))
			}
		})
	}
}
