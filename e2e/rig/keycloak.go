package rig

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/devenv/cache"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// KeycloakVersion is the release of Keycloak that the tests use.
const KeycloakVersion = "26.5.6"

const (
	keycloakSHA256      = "fa3dd5df90b9ac006712c2f0991be4e8a6cb30ac538e0439ce2f45fc40f4c692"
	keycloakAdminClient = "rig"
	// keycloakTimeout only ends a request that has failed.
	keycloakTimeout = 2 * time.Minute
)

// A Keycloak is a running server with its database in memory. It is slow to start, so share
// one and give each test a realm of its own. It is safe for concurrent use.
type Keycloak struct {
	// URL is its address, with the host localhost.
	URL string

	adminSecret string
	home        string
	process     *process.Process
}

// KeycloakDir returns the folder of Keycloak's distribution.
func KeycloakDir(ctx context.Context) (string, error) {
	return cache.Ensure(ctx, cache.Entry{Name: "keycloak-" + KeycloakVersion, Build: installKeycloak})
}

func installKeycloak(ctx context.Context, dir string) error {
	announce("Fetching Keycloak %s", KeycloakVersion)
	if err := fetchFromMaven(ctx, dir, "org.keycloak:keycloak-quarkus-dist:"+KeycloakVersion+":tar.gz"); err != nil {
		return err
	}
	archive := filepath.Join(dir, "keycloak-quarkus-dist-"+KeycloakVersion+".tar.gz")
	if err := checkSHA256(archive, keycloakSHA256); err != nil {
		return err
	}
	if err := process.Run(ctx, exec.Command("tar", "-xzf", archive, "-C", dir, "--strip-components=1")); err != nil {
		return err
	}
	// Otherwise every start would repeat this step.
	build, err := keycloakCommand(ctx, dir, "build", "--db=dev-mem")
	if err != nil {
		return err
	}
	return errors.Join(process.Run(ctx, build), os.Remove(archive))
}

func keycloakCommand(ctx context.Context, home string, args ...string) (*exec.Cmd, error) {
	java, err := JavaBinary(ctx)
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(filepath.Join(home, "bin", "kc.sh"), args...)
	cmd.Env = append(os.Environ(), "JAVA="+java)
	return cmd, nil
}

// StartKeycloak starts Keycloak, for the length of a test.
func StartKeycloak(t testing.TB) *Keycloak {
	t.Helper()
	k, err := LaunchKeycloak(t.Context())
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, k.Close()) })
	return k
}

// LaunchKeycloak starts Keycloak. The context bounds only the start.
func LaunchKeycloak(ctx context.Context) (*Keycloak, error) {
	home, err := os.MkdirTemp("", "mlgate-keycloak-")
	if err != nil {
		return nil, err
	}
	k := &Keycloak{adminSecret: rand.Text(), home: home}
	if err := k.start(ctx); err != nil {
		return nil, errors.Join(err, k.Close())
	}
	return k, nil
}

// Close stops the server and removes its files.
func (k *Keycloak) Close() error {
	if k.process != nil {
		k.process.Kill()
	}
	return os.RemoveAll(k.home)
}

func (k *Keycloak) start(ctx context.Context) error {
	dir, err := KeycloakDir(ctx)
	if err != nil {
		return err
	}
	// Keycloak writes into its own folder, so each server gets a copy.
	if err := os.CopyFS(k.home, os.DirFS(dir)); err != nil {
		return err
	}
	port, err := process.FreePort()
	if err != nil {
		return err
	}
	k.URL = "http://localhost:" + port
	cmd, err := keycloakCommand(ctx, k.home, "start", "--optimized", "--cache=local",
		"--http-enabled=true", "--http-host=127.0.0.1", "--http-port="+port, "--hostname="+k.URL,
		"--bootstrap-admin-client-id="+keycloakAdminClient, "--bootstrap-admin-client-secret="+k.adminSecret)
	if err != nil {
		return err
	}
	if k.process, err = process.Start(cmd); err != nil {
		return err
	}
	return k.process.Await(ctx, func() bool { return strings.Contains(k.process.Output(), "Listening on: ") })
}

// admin calls the admin REST API at a path below /admin/realms. Both in and out may be nil.
// It returns the ID of what the call created, if anything.
func (k *Keycloak) admin(t testing.TB, method, resource string, in, out any) (id string) {
	t.Helper()
	// A new token each time, since one lasts only a minute.
	var token struct {
		AccessToken string `json:"access_token"`
	}
	login := url.Values{"grant_type": {"client_credentials"}, "client_id": {keycloakAdminClient}, "client_secret": {k.adminSecret}}
	k.send(t, http.MethodPost, "/realms/master/protocol/openid-connect/token",
		http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}, []byte(login.Encode()), &token)

	var body []byte
	if in != nil {
		var err error
		body, err = json.Marshal(in)
		require.NoError(t, err)
	}
	header := http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + token.AccessToken}}
	_, id = path.Split(k.send(t, method, "/admin/realms"+resource, header, body, out).Get("Location"))
	return id
}

func (k *Keycloak) send(t testing.TB, method, target string, header http.Header, body []byte, out any) http.Header {
	t.Helper()
	// The test's context has ended by the time its realm is deleted.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), keycloakTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, method, k.URL+target, bytes.NewReader(body))
	require.NoError(t, err)
	req.Header = header
	resp, err := http.DefaultClient.Do(req)
	require.NoError(t, err)
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	require.NoError(t, err)
	require.Less(t, resp.StatusCode, http.StatusMultipleChoices, "%s %s: %s", method, target, text)
	if out != nil {
		require.NoError(t, json.Unmarshal(text, out))
	}
	return resp.Header
}

type keycloakRealm struct {
	oidcClient

	server *Keycloak
	name   string

	mu       sync.Mutex
	userIDs  map[string]string // By name.
	groupIDs map[string]string // By path.
}

// NewRealm creates a realm, for the length of a test. Its client is deploy/keycloak-client.json,
// the file that users import.
func (k *Keycloak) NewRealm(t testing.TB, cfg OIDCConfig) OIDCProvider {
	t.Helper()
	root, err := RepositoryRoot()
	require.NoError(t, err)
	file, err := os.ReadFile(filepath.Join(root, "deploy", "keycloak-client.json"))
	require.NoError(t, err)

	r := &keycloakRealm{server: k, name: strings.ToLower(rand.Text()), userIDs: map[string]string{}, groupIDs: map[string]string{}}
	k.admin(t, http.MethodPost, "", map[string]any{
		"realm": r.name, "enabled": true,
		"accessTokenLifespan": cfg.lifetimeSeconds(), "revokeRefreshToken": cfg.RotateRefreshTokens,
	}, nil)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("Keycloak printed:\n%s", k.process.Output())
		}
		r.admin(t, http.MethodDelete, "", nil, nil)
	})

	imported := json.RawMessage(strings.ReplaceAll(string(file), "https://mlflow.example.com", cfg.PublicURL))
	var client struct{ ClientID, Secret string }
	r.admin(t, http.MethodGet, "/clients/"+r.admin(t, http.MethodPost, "/clients", imported, nil), nil, &client)
	r.oidcClient = oidcClient{issuer: k.URL + "/realms/" + r.name, id: client.ClientID, secret: client.Secret}
	return r
}

func (r *keycloakRealm) admin(t testing.TB, method, resource string, in, out any) (id string) {
	t.Helper()
	return r.server.admin(t, method, "/"+r.name+resource, in, out)
}

func (r *keycloakRealm) SetUser(t testing.TB, name string, groups ...string) {
	t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.userIDs[name] == "" {
		// Keycloak asks a user with an incomplete profile to complete it.
		r.userIDs[name] = r.admin(t, http.MethodPost, "/users", map[string]any{
			"username": name, "email": name + "@example.com", "firstName": name, "lastName": "Example",
			"credentials": []map[string]any{{"type": "password", "value": passwordOf(name)}},
		}, nil)
	}
	user := "/users/" + r.userIDs[name]
	toJoin := map[string]bool{}
	for _, group := range groups {
		toJoin[r.ensureGroup(t, group)] = true
	}
	var current []struct{ ID string }
	r.admin(t, http.MethodGet, user+"/groups?max=-1", nil, &current)
	for _, group := range current {
		if !toJoin[group.ID] {
			r.admin(t, http.MethodDelete, user+"/groups/"+group.ID, nil, nil)
		}
		delete(toJoin, group.ID)
	}
	for id := range toJoin {
		r.admin(t, http.MethodPut, user+"/groups/"+id, nil, nil)
	}
	r.admin(t, http.MethodPut, user, map[string]bool{"enabled": true}, nil)
}

// ensureGroup returns the ID of a group, after creating it and its parents if need be.
func (r *keycloakRealm) ensureGroup(t testing.TB, group string) string {
	t.Helper()
	require.True(t, path.IsAbs(group), "the group %q is not a path", group)
	if r.groupIDs[group] == "" {
		siblings := "/groups"
		if parent := path.Dir(group); parent != "/" {
			siblings = fmt.Sprintf("/groups/%s/children", r.ensureGroup(t, parent))
		}
		r.groupIDs[group] = r.admin(t, http.MethodPost, siblings, map[string]string{"name": path.Base(group)}, nil)
	}
	return r.groupIDs[group]
}

func (r *keycloakRealm) DisableUser(t testing.TB, name string) {
	t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	require.Contains(t, r.userIDs, name)
	r.admin(t, http.MethodPut, "/users/"+r.userIDs[name], map[string]bool{"enabled": false}, nil)
}

// SignIn meets no consent form: Keycloak shows one only if the client's settings require it.
func (*keycloakRealm) SignIn(tab Tab, name string) {
	tab.T.Helper()
	submitLogin(tab, "input[name=username]", name)
}

// ConfirmSignOut does nothing: Keycloak does not ask if id_token_hint names the browser's session.
func (*keycloakRealm) ConfirmSignOut(Tab) {}
