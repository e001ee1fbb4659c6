package main

import (
	"encoding/base64"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var personalCredential = "mlgate_pc1_" + strings.Repeat("s3cret_-", 1000)

const adaResponse = `{"username":"ada","name":"Ada\u001b[2J\u202e L","email":"ada@example.com","rbac_user":"descope:user:U1",
	"expires_at":"2031-06-15T12:00:00Z","credential":{"id":"c1","namespace":null,"read_only":false}}`

// An accountServer is a fake mlgate under /base, with a home directory to log in from.
type accountServer struct {
	*httptest.Server
	root, file string

	mu       sync.Mutex
	status   int
	body     string
	requests []string
}

func newAccountServer(t *testing.T) *accountServer {
	home := t.TempDir()
	s := &accountServer{file: filepath.Join(home, ".mlflow", "credentials"), status: http.StatusOK, body: adaResponse}
	s.Server = httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		user, password, _ := r.BasicAuth()
		assert.Equal(t, "mlgate:"+personalCredential, user+":"+password)
		s.requests = append(s.requests, r.Method+" "+r.RequestURI)
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(s.status)
		_, _ = io.WriteString(w, s.body)
	}))
	t.Cleanup(s.Close)
	s.root = s.URL + "/base"
	authority := filepath.Join(home, "ca.pem")
	require.NoError(t, os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate().Raw}), 0o600))
	for name, value := range map[string]string{
		"HOME": home, "USERPROFILE": home, "MLFLOW_TRACKING_SERVER_CERT_PATH": authority,
		"MLFLOW_TRACKING_USERNAME": "", "MLFLOW_TRACKING_PASSWORD": "", "MLFLOW_TRACKING_TOKEN": "",
	} {
		t.Setenv(name, value)
	}
	return s
}

func (s *accountServer) respond(status int, body string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.status, s.body, s.requests = status, body, nil
}

func (s *accountServer) received() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.requests
}

func (s *accountServer) writeFile(t *testing.T, text string) {
	require.NoError(t, os.MkdirAll(filepath.Dir(s.file), 0o700))
	require.NoError(t, os.WriteFile(s.file, []byte(text), 0o600))
}

// withInput runs a command with text on standard input, and checks that it prints nothing that it must not.
func withInput(t *testing.T, text string, args ...string) result {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	input, err := os.Open(path)
	require.NoError(t, err)
	defer func(stdin *os.File) { os.Stdin, _ = stdin, input.Close() }(os.Stdin)
	os.Stdin = input
	r := mlgate(t, "", args...)
	for _, never := range []string{"s3cret", encodedCredential(), "\x1b", "\u202e"} {
		assert.NotContains(t, r.out+r.err, never)
	}
	return r
}

func encodedCredential() string {
	return base64.StdEncoding.EncodeToString([]byte("mlgate:" + personalCredential))
}

func logIn(t *testing.T, url string) result {
	t.Helper()
	r := withInput(t, "\n"+personalCredential+"\r\n", "login", url)
	require.Equal(t, exitOK, r.status, r.err)
	return r
}

func TestLogin(t *testing.T) {
	s := newAccountServer(t)
	r := logIn(t, s.root+"/?ns=team-a#/experiments/1")
	assert.Equal(t, []string{"GET /base/auth/user"}, s.received())
	assert.Equal(t, "export MLFLOW_TRACKING_URI="+s.root+"/ns/team-a\n", r.out)
	for _, want := range []string{s.root + "/auth/credentials?ns=team-a\n", " ada\n", "Ada[2J L", "descope:user:U1", "2031-06-1", "any that you may use"} {
		assert.Contains(t, r.err, want)
	}
	assert.NotContains(t, r.err, "warning")
	assert.Contains(t, read(t, s.file), "\nmlflow_tracking_username = mlgate\nmlflow_tracking_password = "+personalCredential+"\n")

	assert.Equal(t, "export MLFLOW_TRACKING_URI='"+s.root+`/$(a)'\'''`+"\n", logIn(t, s.root+"/$(a)'").out)
}

func TestLoginShowsLimitsAndWhatOverridesIt(t *testing.T) {
	s := newAccountServer(t)
	s.writeFile(t, "[mlflow]\nmlflow_tracking_password = mlgate_pc1_old\n")
	s.respond(http.StatusOK, `{"username":"ada","credential":{"namespace":"team-b","read_only":true}}`)
	for _, name := range []string{"USERNAME", "PASSWORD", "TOKEN"} {
		t.Setenv("MLFLOW_TRACKING_"+name, "s3cret")
	}
	r := logIn(t, s.root+"/ns/team-a")
	assert.Equal(t, "export MLFLOW_TRACKING_URI="+s.root+"/ns/team-b\n", r.out)
	for _, want := range []string{"read only", "team-b, not in team-a", "was not revoked", "USERNAME is set", "PASSWORD is set", "TOKEN is set"} {
		assert.Contains(t, r.err, want)
	}
}

func TestLoginStoresOnlyWhatTheServerAccepts(t *testing.T) {
	s := newAccountServer(t)
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{401, `{"error_code":"UNAUTHENTICATED","message":"It has\nexpired.\u001b"}`, "It has expired. (HTTP 401)"},
		{403, `{"message":"` + personalCredential + " " + encodedCredential() + `"}`, "[credential] [credential]"},
		{503, `{"error_code":"TEMPORARILY_UNAVAILABLE"}`, "TEMPORARILY_UNAVAILABLE"},
		{404, "<html>", "is not mlgate's"},
		{200, "<html>", "is not mlgate's"},
		{200, `{"username":"ada"}`, "does not describe a personal credential"},
		{200, `{"credential":{"namespace":"a; b"}}`, "does not describe a personal credential"},
		{307, "", "redirect"},
	} {
		s.respond(c.status, c.body)
		r := withInput(t, personalCredential, "login", s.root)
		assert.Equal(t, exitError, r.status, c.want)
		assert.Contains(t, r.err, c.want)
		assert.Len(t, s.received(), 1, c.want)
		assert.NoFileExists(t, s.file)
	}
}

func TestLoginSendsNothingAfterAMistake(t *testing.T) {
	s := newAccountServer(t)
	refused := func(want, input string, args ...string) {
		r := withInput(t, input, append([]string{"login"}, args...)...)
		assert.Equal(t, exitError, r.status, want)
		assert.Contains(t, r.err, want)
	}
	refused("no credential", "", s.root)
	refused("not a whole credential", "s3cret", s.root)
	refused("not a whole credential", personalCredential[:40], s.root)
	refused("want a tracking URI", "")
	refused("want a tracking URI", "", personalCredential)
	refused("unexpected argument", "", s.root, personalCredential)
	t.Setenv("MLFLOW_TRACKING_SERVER_CERT_PATH", "")
	refused("certificate", personalCredential, s.root)
	s.writeFile(t, "s3cret")
	refused("line 1", personalCredential, s.root)
	assert.Empty(t, s.received())
}

func TestLogout(t *testing.T) {
	const before = "[mlflow]\nmlflow_tracking_username = ada\nmlflow_tracking_password = other-s3cret\n"
	for _, c := range []struct {
		status     int
		body, want string
		exit       int
	}{
		{200, `{}`, "Revoked", exitOK},
		{401, `{"error_code":"UNAUTHENTICATED","message":"Expired."}`, "Nothing to revoke", exitOK},
		{400, `{"message":"The provider cannot."}`, "until it expires: The provider cannot.", exitOK},
		{503, `{"message":"Try later."}`, "Try later.", exitError},
		{401, "A proxy wants a password.", "was not revoked", exitError},
		{200, "<html>", "was not revoked", exitError},
		{308, "", "redirect", exitError},
	} {
		s := newAccountServer(t)
		s.writeFile(t, before)
		assert.Contains(t, logIn(t, s.root+"/ns/a").err, "kept as a comment")
		want := read(t, s.file)
		s.respond(c.status, c.body)

		r := withInput(t, "", "logout", s.root)
		assert.Equal(t, c.exit, r.status, c.want)
		assert.Contains(t, r.out+r.err, c.want)
		assert.Equal(t, []string{"POST /base/auth/revoke"}, s.received())
		if c.exit == exitOK {
			want = before
			assert.Contains(t, r.out, "Restored")
		}
		assert.Equal(t, want, read(t, s.file), c.want)
	}
}

func TestLogoutSendsOnlyThisServersCredential(t *testing.T) {
	s := newAccountServer(t)
	assert.Contains(t, succeed(t, "logout", s.root).out, "Not logged in")
	assert.NoFileExists(t, s.file)
	s.writeFile(t, "[mlflow]\nmlflow_tracking_username = mlgate\nmlflow_tracking_password = other\n")
	assert.Contains(t, succeed(t, "logout", s.root).out, "Not logged in")
	assert.Empty(t, s.received())

	logIn(t, s.root)
	s.respond(http.StatusOK, "{}")
	fail(t, "logout "+s.URL+"/other", "run: mlgate logout "+s.root)
	assert.Empty(t, s.received())

	s.Close()
	fail(t, "logout "+s.root, "was not revoked")
	assert.Contains(t, read(t, s.file), personalCredential)
}

func TestABrowserNeedsADesktop(t *testing.T) {
	for line, want := range map[string]bool{
		"darwin": true, "windows": true, "linux DISPLAY": true, "linux WAYLAND_DISPLAY": true,
		"linux": false, "darwin SSH_TTY": false, "linux DISPLAY SSH_CONNECTION": false,
	} {
		goos, set, _ := strings.Cut(line, " ")
		env := map[string]string{}
		for name := range strings.FieldsSeq(set) {
			env[name] = "1"
		}
		assert.Equal(t, want, hasDesktop(goos, func(name string) string { return env[name] }), line)
	}
}
