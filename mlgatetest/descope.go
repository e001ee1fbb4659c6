package mlgatetest

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mlgate/mlgate/access"
)

// DescopeConfig holds the settings of a fake's project. The zero value has the
// defaults of a new Descope project, and no users.
type DescopeConfig struct {
	// ProjectID defaults to a fixed ID of the usual length.
	ProjectID string
	// Users are the accounts that the sign-in screen offers, in this order.
	Users []DescopeUser
	// SessionLifetime is how long the session tokens of a sign-in, a refresh or an access
	// key last. Zero means 10 minutes.
	SessionLifetime time.Duration
	// RefreshLifetime is how long a login lasts. Zero means 4 weeks.
	RefreshLifetime time.Duration
	// RotateRefreshTokens makes each refresh spend its refresh token and return a new one.
	// Presenting a spent token ends the whole login.
	RotateRefreshTokens bool
	// CookieMode sends tokens as the cookies DS and DSR, and leaves them out of the body.
	CookieMode bool
	// SessionInBody limits CookieMode to the refresh token. Descope's Python SDK needs that.
	SessionInBody bool
}

// A DescopeUser is an account. As with Descope, its Email and Name are in no token unless
// Claims puts them there.
type DescopeUser struct {
	ID          string
	Email       string
	Name        string
	Roles       []string
	Permissions []string
	// Tenants holds the user's tenants by ID.
	Tenants map[string]access.Tenant
	// Claims are added to the user's session tokens, and replace claims of the same name.
	// A nil value removes the claim.
	Claims map[string]any
}

// Descope stands in for one Descope project. It serves the key set, refresh, logout, the
// user's details, the exchange of access keys, and a sign-in flow that picks an account.
//
// It is safe for concurrent use. Methods that take a user's ID panic if there is no such user.
type Descope struct {
	projectID string
	handler   http.Handler

	mu         sync.Mutex
	config     DescopeConfig
	issuer     string
	audience   string
	keys       []signingKey      // The last one signs.
	logins     map[string]*login // By every refresh token ever issued, to detect reuse.
	accessKeys map[string]string // To user IDs.
	calls      map[string]int
}

// A login is a family of refresh tokens, of which only the newest is good.
type login struct {
	userID       string
	refreshToken string
	expires      time.Time
	ended        bool
}

// NewDescope returns a fake with a signing key of its own.
func NewDescope(config DescopeConfig) *Descope {
	config.Users = slices.Clone(config.Users)
	config.SessionLifetime = cmp.Or(config.SessionLifetime, 10*time.Minute)
	config.RefreshLifetime = cmp.Or(config.RefreshLifetime, 4*7*24*time.Hour)
	projectID := cmp.Or(config.ProjectID, "P2mlgateStandIn0000000000000")
	d := &Descope{
		projectID:  projectID,
		config:     config,
		issuer:     projectID,
		keys:       []signingKey{newSigningKey()},
		logins:     map[string]*login{},
		accessKeys: map[string]string{},
		calls:      map[string]int{},
	}
	mux := http.NewServeMux()
	d.addAPIRoutes(mux)
	d.addFlowRoutes(mux)
	d.handler = allowAnyOrigin(mux)
	return d
}

// ServeHTTP answers as Descope's API, static host and CDN do.
func (d *Descope) ServeHTTP(w http.ResponseWriter, r *http.Request) { d.handler.ServeHTTP(w, r) }

// ProjectID returns the project's ID.
func (d *Descope) ProjectID() string { return d.projectID }

// ActAsIssuer makes the project an OIDC issuer that a Kubernetes API server can trust.
// From now on tokens carry audience, and the returned URL as their issuer. baseURL is where
// d is served; Kubernetes needs it to be HTTPS.
func (d *Descope) ActAsIssuer(baseURL, audience string) (issuerURL string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.issuer = strings.TrimRight(baseURL, "/") + "/v1/apps/" + d.projectID
	d.audience = audience
	return d.issuer
}

// SetUser adds user, or replaces the one with the same ID. Tokens issued before do not change.
func (d *Descope) SetUser(user DescopeUser) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if i := d.userIndex(user.ID); i >= 0 {
		d.config.Users[i] = user
		return
	}
	d.config.Users = append(d.config.Users, user)
}

// SetSessionLifetime changes [DescopeConfig.SessionLifetime] for tokens issued from now on.
func (d *Descope) SetSessionLifetime(lifetime time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.config.SessionLifetime = lifetime
}

// SessionToken returns a session token (DS) for a user. A negative lifetime gives one that
// has expired.
func (d *Descope) SessionToken(userID string, lifetime time.Duration) string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.sign(d.sessionClaims(d.user(userID), lifetime))
}

// SignIn starts a login, and returns its session token (DS) and refresh token (DSR).
func (d *Descope) SignIn(userID string) (sessionToken, refreshToken string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	l := d.startLogin(userID)
	return d.sessionTokenFor(l), l.refreshToken
}

// AccessKey returns a new access key, which exchanges for session tokens of a user.
func (d *Descope) AccessKey(userID string) string {
	d.mu.Lock()
	defer d.mu.Unlock()
	key := rand.Text()
	d.accessKeys[key] = d.user(userID).ID
	return key
}

// RevokeUser ends a user's logins and access keys, as an administrator can. Session tokens
// are checked offline, so they last until they expire.
func (d *Descope) RevokeUser(userID string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.endLogins(d.user(userID).ID)
	for key, owner := range d.accessKeys {
		if owner == userID {
			delete(d.accessKeys, key)
		}
	}
}

// RotateKey signs with a new key from now on. The old keys stay published.
func (d *Descope) RotateKey() {
	key := newSigningKey()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.keys = append(d.keys, key)
}

// RevokeOldKeys stops publishing every key but the one that signs.
func (d *Descope) RevokeOldKeys() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.keys = d.keys[len(d.keys)-1:]
}

// Calls returns how many requests, successful or not, an operation has had: "keys",
// "discovery", "refresh", "logout", "me" or "exchange". It panics for any other name, so that
// a misspelt check cannot pass.
func (d *Descope) Calls(operation string) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	n, ok := d.calls[operation]
	if !ok {
		panic(fmt.Sprintf("mlgatetest: no Descope operation %q", operation))
	}
	return n
}

// The methods below need d.mu held.

func (d *Descope) userIndex(id string) int {
	return slices.IndexFunc(d.config.Users, func(u DescopeUser) bool { return u.ID == id })
}

func (d *Descope) user(id string) DescopeUser {
	i := d.userIndex(id)
	if i < 0 {
		panic(fmt.Sprintf("mlgatetest: no Descope user %q", id))
	}
	return d.config.Users[i]
}

func (d *Descope) startLogin(userID string) *login {
	l := &login{userID: d.user(userID).ID, expires: time.Now().Add(d.config.RefreshLifetime)}
	d.issueRefreshToken(l)
	return l
}

func (d *Descope) endLogins(userID string) {
	for _, l := range d.logins {
		if l.userID == userID {
			l.ended = true
		}
	}
}
