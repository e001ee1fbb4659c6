package account

import (
	"cmp"
	"errors"
	"net/netip"
	"net/url"
	"regexp"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"
)

// An Address is a tracking URI, taken apart.
type Address struct {
	// Root is the server's URL with its base path, and no final slash.
	Root string
	// Namespace is empty if the URI names none.
	Namespace string
}

var namespacePath = regexp.MustCompile(`^(.*)/ns/([^/]*)/*$`)

// ParseAddress accepts a tracking URI or an address copied from the UI.
// Its errors never quote text, which may hold a password.
func ParseAddress(text string) (Address, error) {
	text, _, _ = strings.Cut(strings.TrimSpace(text), "#")
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		return Address{}, errors.New("want a tracking URI such as https://mlflow.example.com/ns/team-a")
	case u.User != nil:
		return Address{}, errors.New("leave out the user name and password")
	case u.Scheme == "http" && !isLoopback(u.Hostname()):
		return Address{}, errors.New("plain http would expose the credential: use https")
	}
	path, names := u.EscapedPath(), u.Query()["ns"]
	if match := namespacePath.FindStringSubmatch(path); match != nil {
		path, names = match[1], append(names, match[2])
	}
	host := strings.TrimSuffix(strings.ToLower(u.Host), map[string]string{"http": ":80", "https": ":443"}[u.Scheme])
	address := Address{Root: (&url.URL{Scheme: u.Scheme, Host: host}).String() + strings.TrimRight(path, "/")}
	for _, name := range names {
		if !isNamespace(name) {
			return Address{}, errors.New("a namespace has up to 63 lower-case letters, digits and inner hyphens")
		}
		if address.Namespace = cmp.Or(address.Namespace, name); address.Namespace != name {
			return Address{}, errors.New("it names two different namespaces")
		}
	}
	return address, nil
}

// TrackingURI returns the value for MLFLOW_TRACKING_URI.
func (a Address) TrackingURI() string {
	if a.Namespace == "" {
		return a.Root
	}
	return a.Root + "/ns/" + a.Namespace
}

// CredentialsPage returns the page on which a person makes a credential.
func (a Address) CredentialsPage() string {
	if a.Namespace == "" {
		return a.Root + "/auth/credentials"
	}
	return a.Root + "/auth/credentials?ns=" + a.Namespace
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

func isNamespace(name string) bool { return len(validation.IsDNS1123Label(name)) == 0 }
