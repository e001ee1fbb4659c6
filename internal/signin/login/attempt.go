package login

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/signin/cookie"
	"github.com/mlgate/mlgate/internal/signin/seal"
)

const (
	// AttemptLifetime is how long a sign-in may take.
	AttemptLifetime = time.Hour

	attemptPrefix = "mlgate_login_"
	// maxAttemptBytes bounds the cookies of abandoned attempts. It holds about seven.
	maxAttemptBytes = 3000
	// maxNextBytes keeps a link from planting a cookie so large that proxies refuse the browser.
	maxNextBytes = 2000
)

// ErrNoAttempt refuses the end of a sign-in that this browser has not begun, or has already finished.
var ErrNoAttempt = refusal.Denied("This sign-in was not started in this browser, is already finished, or took too long. " +
	"Check that cookies are allowed and that the address starts with https, then try again.")

var statePattern = regexp.MustCompile(`^[A-Z2-7]{26,64}$`)

// An Attempt is a sign-in that is under way.
type Attempt struct {
	// State comes back with the browser. Nonce comes back in the ID token, and Verifier proves
	// to the provider who began.
	State    string `json:"-"`
	Nonce    string `json:"nonce"`
	Verifier string `json:"verifier"`

	Provider string    `json:"provider"`
	Started  time.Time `json:"started"`
	Next     string    `json:"next"`
	// Credential is set if the new login is for a personal credential, and not for the browser.
	Credential *CredentialOrder `json:"credential,omitempty"`
}

// A CredentialOrder says which credential a person has asked for.
type CredentialOrder struct {
	User     string                    `json:"user"`
	Lifetime time.Duration             `json:"lifetime"`
	Limits   access.PersonalCredential `json:"limits"`
	// BrowserRefresh is the browser's refresh token, where the provider may overwrite its cookie.
	BrowserRefresh string `json:"browser_refresh,omitempty"`
}

// NewAttempt returns an attempt with secrets of its own. A very long address loses its last queries.
func NewAttempt(provider Provider, next string) Attempt {
	for len(next) > maxNextBytes {
		next = next[:max(strings.LastIndexAny(next, "?#"), 0)]
	}
	return Attempt{
		State: rand.Text(), Nonce: rand.Text(), Verifier: rand.Text() + rand.Text(),
		Provider: provider.ID(), Started: time.Now().Truncate(time.Second), Next: next,
	}
}

// Attempts keeps each attempt in a cookie of its own, so that tabs do not disturb one another.
type Attempts struct {
	Jar cookie.Jar
	Box seal.Box
}

// Save sets the attempt's cookie, and removes the oldest others if there are many.
func (a Attempts) Save(w http.ResponseWriter, r *http.Request, attempt Attempt) error {
	var plain bytes.Buffer
	encoder := json.NewEncoder(&plain)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(attempt); err != nil {
		return err
	}
	size := 0
	for _, c := range slices.Backward(r.Cookies()) { // Browsers list the oldest first.
		if strings.HasPrefix(c.Name, attemptPrefix) && !strings.Contains(c.Name, ".") {
			if size += len(c.Name) + len(a.Jar.Read(r, c.Name)); size > maxAttemptBytes {
				a.Jar.Remove(w, r, c.Name)
			}
		}
	}
	name := attemptPrefix + attempt.State
	a.Jar.Write(w, r, name, a.Box.Seal(name, plain.Bytes()), attempt.Started.Add(AttemptLifetime))
	return nil
}

// Find returns the attempt of this browser that has a state, or [ErrNoAttempt].
func (a Attempts) Find(r *http.Request, state string) (Attempt, error) {
	attempt, name := Attempt{State: state}, attemptPrefix+state
	if !statePattern.MatchString(state) {
		return Attempt{}, ErrNoAttempt
	}
	plain, ok := a.Box.Open(name, a.Jar.Read(r, name))
	if !ok || json.Unmarshal(plain, &attempt) != nil || time.Since(attempt.Started) >= AttemptLifetime {
		return Attempt{}, ErrNoAttempt
	}
	return attempt, nil
}

// Forget removes the attempt's cookie.
func (a Attempts) Forget(w http.ResponseWriter, r *http.Request, attempt Attempt) {
	a.Jar.Remove(w, r, attemptPrefix+attempt.State)
}
