package rbac_test

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"
	"time"

	"github.com/lestrrat-go/jwx/v3/jwa"
	"github.com/lestrrat-go/jwx/v3/jws"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/namespace"
	"github.com/mlgate/mlgate/ssar"
)

const apiServerAudience = "https://kubernetes.default.svc.cluster.local"

func pipelineToken(t *testing.T, namespace string, audiences ...string) access.Token {
	t.Helper()
	token, err := kube.ServiceAccountToken(t.Context(), namespace, "pipeline", audiences...)
	require.NoError(t, err)
	return access.NewToken(token)
}

// withExpiry signs token again with the cluster's key. The API server issues none for less than 10 minutes.
func withExpiry(t *testing.T, token access.Token, expires time.Time) access.Token {
	t.Helper()
	block, _ := pem.Decode([]byte(readFile(t, filepath.Join(filepath.Dir(kube.CAFile), "service-account-signing-key-file"))))
	key, err := x509.ParseECPrivateKey(block.Bytes)
	require.NoError(t, err)
	message, err := jws.ParseString(token.Reveal())
	require.NoError(t, err)
	var claims fields
	require.NoError(t, json.Unmarshal(message.Payload(), &claims))
	claims["exp"] = expires.Unix()
	payload, err := json.Marshal(claims)
	require.NoError(t, err)
	signed, err := jws.Sign(payload, jws.WithKey(jwa.ES256(), key))
	require.NoError(t, err)
	return access.NewToken(string(signed))
}

func TestATokenForTheAudienceMlgate(t *testing.T) {
	clients := map[string]*ssar.Client{"plain": newClient(t, kube.GateConfig()), "watched": startWatcher(t).Client}
	for name, client := range clients {
		t.Run(name, func(t *testing.T) {
			own := "audience-" + name
			apply(t, readersYAML(own))
			token := pipelineToken(t, own, audience)
			id, err := client.AuthenticateToken(t.Context(), token)
			require.NoError(t, err)
			usual := serviceAccount(t, client, own, "pipeline")
			usual.Token, usual.Expires = access.Token{}, id.Expires
			assert.Equal(t, usual, id)
			assert.True(t, allows(t, client, id, models(access.Get, own)))
			assert.False(t, allows(t, client, id, models(access.Update, own)))
			assert.False(t, allows(t, client, id, models(access.Get, "default")))

			resolver, err := namespace.New(namespace.Config{Directory: client, Authorizer: client})
			require.NoError(t, err)
			implied, err := resolver.Resolve(httptest.NewRequest(http.MethodGet, "/", nil), id, access.Get)
			require.NoError(t, err)
			assert.Equal(t, own, implied)
			listed, err := resolver.List(t.Context(), id)
			require.NoError(t, err)
			assert.Contains(t, listed, access.Namespace{Name: own})

			_, err = client.AuthenticateToken(t.Context(), withExpiry(t, token, time.Now().Add(time.Hour)))
			require.NoError(t, err)
			for why, bad := range map[string]access.Token{
				"another audience": pipelineToken(t, own, "vault"),
				"expired":          withExpiry(t, token, time.Now().Add(-time.Second)),
				"forged":           access.NewToken(token.Reveal()[:len(token.Reveal())-10] + "AAAAAAAAAA"),
			} {
				_, err := client.AuthenticateToken(t.Context(), bad)
				assert.ErrorIs(t, err, access.ErrBadCredential, why)
			}
			_, err = newClient(t, ssar.Config{REST: kube.RESTConfig(token.Reveal())}).Namespaces(t.Context())
			assert.ErrorContains(t, err, "401", "the token is no credential for the cluster")

			require.NoError(t, kube.DeleteRoleBinding(t.Context(), own, "readers"))
			wait.Until(t, "the permission ends", func() bool { return !allows(t, client, id, models(access.Get, own)) })
			require.NoError(t, kube.Do(t.Context(), http.MethodDelete, "/api/v1/namespaces/"+own+"/serviceaccounts/pipeline", nil, nil))
			wait.Until(t, "the deleted account's token is refused", func() bool {
				_, err := client.AuthenticateToken(t.Context(), token)
				return errors.Is(err, access.ErrBadCredential)
			})
		})
	}
}

func TestOnlyATokenForMlgateAloneNeedsATokenReview(t *testing.T) {
	apply(t, readersYAML("audiences"))
	unprivileged := newClient(t, ssar.Config{REST: kube.RESTConfig(pipelineToken(t, "audiences").Reveal())})
	id, err := unprivileged.AuthenticateToken(t.Context(), pipelineToken(t, "audiences", audience, apiServerAudience))
	require.NoError(t, err)
	assert.True(t, allows(t, unprivileged, id, models(access.Get, "audiences")))

	token := pipelineToken(t, "audiences", audience)
	_, err = unprivileged.AuthenticateToken(t.Context(), token)
	assert.ErrorIs(t, err, access.ErrBadCredential)
	assert.ErrorContains(t, err, "create tokenreviews")

	_, err = newClient(t, ssar.Config{REST: kube.RESTConfig("revoked")}).AuthenticateToken(t.Context(), token)
	assert.NotErrorIs(t, err, access.ErrBadCredential)
	assert.ErrorContains(t, err, "mlgate's own credential")
}
