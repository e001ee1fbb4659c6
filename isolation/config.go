package isolation

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/memory"
)

// A Mode is a way to keep namespaces apart. It must match how MLflow runs: where it does
// not, requests get a 503 that says so.
type Mode string

// The modes.
const (
	// Tags is for an MLflow that runs without --enable-workspaces.
	Tags Mode = "tags"
	// Workspaces is for one that runs with it.
	Workspaces Mode = "workspaces"
)

// Config holds the settings of isolation. The zero Config isolates by tags.
type Config struct {
	// Mode is [Tags] if empty.
	Mode Mode

	// DefaultWorkspace names the namespace that gets MLflow's workspace "default", with
	// everything stored before workspaces were turned on. If empty, nobody does.
	DefaultWorkspace string

	// AllowWebhooks lets namespaces create and change webhooks, in the mode [Workspaces]. Set
	// it only if MLflow runs with MLFLOW_WEBHOOK_CACHE_TTL=0: its cache of webhooks ignores
	// workspaces, and so sends one's events to another's.
	AllowWebhooks bool

	// Locations lists, by namespace, the URI prefixes that an experiment's
	// artifact_location or a version's source may lie under, such as "s3://models/team-a".
	// With none, files stay where MLflow puts them.
	Locations map[string][]string

	// KeepClientUser lets a client say whose a run is (user_id and the tag mlflow.user), as
	// an import must. Otherwise that is the verified caller.
	KeepClientUser bool

	// IdentityHeaders gives MLflow a Descope caller's details in X-Descope-User-ID, -Username,
	// -Email, -Project-ID, -Name, -Roles, -Permissions and -Tenants. Lists are joined by
	// commas. In values, "%", "," and what is not printable ASCII are percent-encoded.
	IdentityHeaders bool

	// MaxBodyBytes limits a JSON or OTLP body. Files have no limit. If zero, it is 64 MiB. All
	// requests and held responses together get five times as much memory, and at least 320 MiB.
	MaxBodyBytes int64

	// Timeout limits how long MLflow may take over a call. Files, the UI's page and assets,
	// /version and calls to the AI gateway have no limit. If zero, it is two minutes, which is
	// what the SDK waits. Up to half of it may go on waiting for a turn at a saturated MLflow.
	Timeout time.Duration
}

// Validate returns every mistake in c, joined.
func (c Config) Validate() error {
	var errs []error
	report := func(format string, args ...any) { errs = append(errs, fmt.Errorf("isolation: "+format, args...)) }
	if c.Mode != "" && c.Mode != Tags && c.Mode != Workspaces {
		report("Mode %q is neither %q nor %q", c.Mode, Tags, Workspaces)
	}
	if c.DefaultWorkspace != "" && c.Mode != Workspaces {
		report("DefaultWorkspace needs the Mode %q", Workspaces)
	}
	if c.AllowWebhooks && c.Mode != Workspaces {
		report("AllowWebhooks needs the Mode %q", Workspaces)
	}
	if c.MaxBodyBytes < 0 || c.Timeout < 0 {
		report("MaxBodyBytes and Timeout cannot be negative")
	}
	for _, namespace := range slices.Sorted(maps.Keys(c.Locations)) {
		for _, prefix := range c.Locations[namespace] {
			if problem := locationProblem(prefix); problem != "" {
				report("the location %q of namespace %q %s", prefix, namespace, problem)
			}
		}
	}
	return errors.Join(errs...)
}

func locationProblem(prefix string) string {
	_, rest, _ := strings.Cut(prefix, "/")
	if strings.Trim(rest, "/") == "" || artifacts.HasDotDot(prefix) {
		return `must name a bucket or folder, as in "s3://models/team-a"`
	}
	if !strings.HasPrefix(prefix, "mlflow-artifacts:") {
		return ""
	}
	path, _ := strings.CutPrefix(prefix, artifacts.ProxiedScheme)
	folder, _, _ := strings.Cut(path, "/")
	if folder == "" || path == prefix || isExperimentID(folder) || strings.EqualFold(folder, artifacts.WorkspacesFolder) {
		return `must name a folder that MLflow does not use itself, as in "mlflow-artifacts:/team-a"`
	}
	return ""
}

// withDefaults returns a copy of c with the defaults filled in, that later edits to c do not reach.
func (c Config) withDefaults() Config {
	c.Mode = cmp.Or(c.Mode, Tags)
	c.MaxBodyBytes = cmp.Or(c.MaxBodyBytes, memory.DefaultMaxBodyBytes)
	c.Timeout = cmp.Or(c.Timeout, 2*time.Minute)
	c.Locations = maps.Clone(c.Locations)
	for namespace, prefixes := range c.Locations {
		c.Locations[namespace] = slices.Clone(prefixes)
	}
	return c
}
