package namespace

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/refusal"
)

// Resolve returns the namespace of a request from id that will do verb.
func (r *Resolver) Resolve(req *http.Request, id access.Identity, verb access.Verb) (string, error) {
	name, err := named(req)
	if name != "" || err != nil {
		return name, err
	}
	implied, err := r.Implied(req.Context(), id)
	if err != nil {
		return "", err
	}
	reads := verb == access.Get || verb == access.List
	for _, name := range []string{implied, r.cfg.Default, r.cfg.Catalog} {
		if name != "" && (name != r.cfg.Catalog || reads) && (name == r.cfg.Catalog || !id.Anonymous()) {
			return name, nil
		}
	}
	return "", refusal.Invalid("This request names no namespace. %s", howToName(req.UserAgent()))
}

func howToName(userAgent string) string {
	const inAddress = "/ns/NAMESPACE to the tracking URI, as in https://host/ns/team-a"
	if strings.HasPrefix(userAgent, "mlflow-python-client/") {
		return "Set MLFLOW_WORKSPACE (MLflow 3.10 or later), or add " + inAddress + "."
	}
	return "Add " + inAddress + ", or send the header X-MLflow-Namespace."
}

// named returns the namespace that the request itself names, or "".
func named(req *http.Request) (string, error) {
	names := slices.Concat(req.Header["X-Mlflow-Namespace"], req.Header["X-Mlflow-Workspace"])
	if req.URL.RawQuery != "" {
		names = append(names, req.URL.Query()["ns"]...)
	}
	name, err := agreed(names)
	if name == "" && err == nil {
		return agreed(inReferer(req))
	}
	return name, err
}

func agreed(names []string) (string, error) {
	var chosen string
	for _, name := range names {
		switch name = strings.TrimSpace(name); {
		case name == "":
		case !isValid(name):
			return "", refusal.Invalid("The namespace %.80q %s.", name, nameRule)
		case chosen != "" && chosen != name:
			return "", refusal.Invalid("This request names two namespaces, %q and %q. "+
				"/ns/ in the address, X-MLflow-Namespace, X-MLFLOW-WORKSPACE and ?ns= must agree.", chosen, name)
		default:
			chosen = name
		}
	}
	return chosen, nil
}

func inReferer(req *http.Request) []string {
	referer, err := url.Parse(req.Referer())
	if err != nil || req.Method != http.MethodGet && req.Method != http.MethodHead {
		return nil
	}
	// Sec-Fetch-Site holds even where a proxy in front has changed the Host.
	if site := req.Header.Get("Sec-Fetch-Site"); site == "same-origin" || site == "" && referer.Host == req.Host {
		return referer.Query()["ns"]
	}
	return nil
}

// Implied returns the caller's own namespace: the one that their credential is limited to, a
// service account's, or the only one that a team of the caller owns. Otherwise it returns "".
func (r *Resolver) Implied(ctx context.Context, id access.Identity) (string, error) {
	if name := cmp.Or(id.Credential.Namespace, id.ServiceAccountNamespace()); isValid(name) {
		return name, nil
	}
	if len(id.Teams) == 0 {
		return "", nil
	}
	byTeam, err := r.owned.Load(ctx, "", directoryTimeout, func(ctx context.Context) (map[string][]string, error) {
		all, err := r.cfg.Directory.Namespaces(ctx)
		byTeam := map[string][]string{}
		for _, n := range all {
			if n.Team != "" && n.Name != r.cfg.Catalog {
				byTeam[n.Team] = append(byTeam[n.Team], n.Name)
			}
		}
		return byTeam, err
	})
	var names []string
	for _, team := range id.Teams {
		names = append(names, byTeam[team]...)
	}
	if names = slices.Compact(names); len(names) != 1 {
		return "", err
	}
	return names[0], nil
}
