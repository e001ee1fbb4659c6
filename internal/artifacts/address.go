package artifacts

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

const (
	// ProxiedScheme starts the URI of a file that MLflow relays from its own store.
	ProxiedScheme = "mlflow-artifacts:/"
	// WorkspacesFolder has a folder for each workspace.
	WorkspacesFolder = "workspaces"
	// DefaultWorkspace also has what was stored before workspaces were turned on.
	DefaultWorkspace = "default"

	proxyRoute = "/api/2.0/mlflow-artifacts/artifacts/"
)

// An Address is where a file or folder is, in a form that can be compared with ==. The zero
// Address is nowhere.
type Address struct {
	// store is a scheme and a host, such as "s3://bucket".
	store string
	// path is clean, and empty for the store's root.
	path string
}

// A Workspace reads paths and URIs as MLflow does for a request in that workspace. It is
// empty for an MLflow without workspaces.
type Workspace string

// Path returns the address of a path on MLflow's artifact routes. One in another workspace has none.
func (w Workspace) Path(path string) Address {
	a, own := Address{store: ProxiedScheme}.Join(path), Address{ProxiedScheme, WorkspacesFolder + "/" + string(w)}
	first, _, _ := strings.Cut(a.path, "/")
	switch {
	case w == "" || a.store == "" || own.Contains(a):
		return a
	case strings.EqualFold(first, WorkspacesFolder):
		return Address{}
	case w == DefaultWorkspace:
		return a
	}
	return own.Join(a.path)
}

// url.Parse would refuse much that MLflow accepts, such as a bare "%".
var uriParts = regexp.MustCompile(`(?s)^([A-Za-z][A-Za-z0-9+.-]*):(?://([^/?#]*))?([^?#]*)`)

// URI returns the address of an artifact location or a version's source.
func (w Workspace) URI(uri string) Address {
	scheme, host, where := "file", "", uri
	if m := uriParts.FindStringSubmatch(uri); m != nil {
		scheme, host, where = strings.ToLower(m[1]), m[2], m[3]
	}
	if scheme == "file" && !strings.Contains(where, "%") { // MLflow stores a root such as "../art" as it is.
		where = path.Clean(where)
	}
	switch parts := strings.Split(where, proxyRoute); {
	case scheme+":/" == ProxiedScheme:
		return w.Path(where)
	case len(parts) > 1 && (scheme == "http" || scheme == "https"): // MLflow ignores the host.
		return w.Path(parts[1])
	case HasDotDot(where):
		return Address{}
	case host == "" && !strings.HasPrefix(where, "/"):
		return Address{scheme + ":", clean(where)}
	}
	return Address{scheme + "://" + host, clean(where)}
}

// InLocations reports whether uri lies under one of the prefixes that an operator has allowed.
func InLocations(uri string, locations []string) bool {
	return slices.ContainsFunc(locations, func(location string) bool {
		// What follows a prefix can turn an http URI into one for MLflow's own store.
		return IsUnder(uri, location) && Workspace("").URI(location).Contains(Workspace("").URI(uri))
	})
}

// Proxied reports whether a is in MLflow's own store.
func (a Address) Proxied() bool { return a.store == ProxiedScheme }

// Path returns the path of a within its store.
func (a Address) Path() string { return a.path }

// Contains reports whether b is a, or lies below it.
func (a Address) Contains(b Address) bool {
	return a.store != "" && a.store == b.store && (a.path == "" || a.path == b.path || strings.HasPrefix(b.path, a.path+"/"))
}

// Join returns the address of a relative path below a.
func (a Address) Join(path string) Address {
	if a.store == "" || HasDotDot(path) {
		return Address{}
	}
	return Address{a.store, clean(a.path + "/" + path)}
}

// Split returns the folder that a is in, and its name there.
func (a Address) Split() (folder Address, name string) {
	i := strings.LastIndex(a.path, "/")
	return Address{a.store, a.path[:max(i, 0)]}, a.path[i+1:]
}

// below returns the path from root, which contains a, to a.
func (a Address) below(root Address) string {
	return strings.TrimPrefix(a.path[len(root.path):], "/")
}
