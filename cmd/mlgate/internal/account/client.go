package account

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
	"unicode"
)

const (
	timeout     = 30 * time.Second
	maxResponse = 64 << 10
)

// A Client calls one server. All text that it returns is safe to print.
type Client struct {
	root string
	http *http.Client
}

// NewClient returns a client that trusts authorities, or the system's if that is nil.
func NewClient(address Address, authorities *x509.CertPool) *Client {
	return &Client{address.Root, &http.Client{
		Timeout: timeout,
		Transport: &http.Transport{
			Proxy:             http.ProxyFromEnvironment,
			TLSClientConfig:   &tls.Config{RootCAs: authorities},
			DisableKeepAlives: true,
		},
		// A redirect could take the credential to another server, or to plain http.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// A User is the holder of a credential.
type User struct {
	Username  string    `json:"username"`
	Name      string    `json:"name"`
	Email     string    `json:"email"`
	RBACUser  string    `json:"rbac_user"`
	ExpiresAt time.Time `json:"expires_at"`
	// Credential is never nil in a User that [Client.User] returns.
	Credential *Limits `json:"credential"`
}

// Limits say what a credential may be used for.
type Limits struct {
	ID string `json:"id"`
	// Namespace is empty if the credential works in all of its holder's namespaces.
	Namespace string `json:"namespace"`
	ReadOnly  bool   `json:"read_only"`
}

// A RefusalError is an error response in mlgate's own format, so not one from a proxy on the way.
type RefusalError struct {
	Status  int
	Message string
}

func (e *RefusalError) Error() string { return fmt.Sprintf("%s (HTTP %d)", e.Message, e.Status) }

// User checks a credential, and returns its holder.
func (c *Client) User(ctx context.Context, credential string) (User, error) {
	var user User
	if err := c.call(ctx, http.MethodGet, "/auth/user", credential, &user); err != nil {
		return User{}, err
	}
	limits := user.Credential
	if limits == nil || limits.Namespace != "" && !isNamespace(limits.Namespace) {
		return User{}, fmt.Errorf("the response from %s does not describe a personal credential", c.root)
	}
	for _, text := range []*string{&user.Username, &user.Name, &user.Email, &user.RBACUser, &limits.ID} {
		*text = printable(*text)
	}
	return user, nil
}

// Revoke ends a credential.
func (c *Client) Revoke(ctx context.Context, credential string) error {
	return c.call(ctx, http.MethodPost, "/auth/revoke", credential, &struct{}{})
}

func (c *Client) call(ctx context.Context, method, path, credential string, result any) error {
	if !HasPrefix(credential) {
		return errors.New("the password is not a personal credential")
	}
	request, err := http.NewRequestWithContext(ctx, method, c.root+path, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Accept", "application/json")
	request.SetBasicAuth(Username, credential)
	// An error may quote the request's header.
	clean := func(text string) string {
		encoded := strings.TrimPrefix(request.Header.Get("Authorization"), "Basic ")
		return strings.ReplaceAll(printable(text), encoded, redacted)
	}

	response, err := c.http.Do(request)
	if err != nil {
		return errors.New(clean(err.Error()))
	}
	defer response.Body.Close()
	body, status := json.NewDecoder(io.LimitReader(response.Body, maxResponse)), response.StatusCode
	var refusal struct {
		Code    string `json:"error_code"`
		Message string `json:"message"`
	}
	switch {
	case status == http.StatusOK:
		if body.Decode(result) == nil {
			return nil
		}
	case status/100 == 3:
		return fmt.Errorf("%s redirects (HTTP %d), and a credential never follows a redirect: give the server's final address", request.URL, status)
	case body.Decode(&refusal) == nil && refusal.Code+refusal.Message != "":
		return &RefusalError{status, clean(cmp.Or(refusal.Message, refusal.Code))}
	}
	return fmt.Errorf("the response from %s (HTTP %d) is not mlgate's: check the address, or try again later", request.URL, status)
}

// printable removes from a server's text the characters that a terminal would act on, and any credential.
func printable(text string) string {
	return Redact(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsPrint(r):
			return -1
		}
		return r
	}, text))
}
