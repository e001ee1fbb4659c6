package rbacfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/manifest"
)

const watchInterval = 2 * time.Second

// Rules are the namespaces and grants in a set of manifests. They come from [Load],
// [LoadFS] or [Parse], and are safe for concurrent use.
type Rules struct {
	read   func() ([]manifest.File, error)
	policy atomic.Pointer[policy]

	reloading sync.Mutex
	files     []manifest.File // what policy was compiled from
}

var (
	_ access.Authorizer = (*Rules)(nil)
	_ access.NameLister = (*Rules)(nil)
	_ access.Directory  = (*Rules)(nil)
)

// Load reads the .yaml, .yml and .json files in dir and its subdirectories, except those
// whose names start with a dot. A mounted ConfigMap will do. The error names the file,
// line and cause of each mistake.
func Load(dir string) (*Rules, error) {
	if dir == "" {
		return nil, errors.New("rbacfile: no directory given")
	}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("rbacfile: %s is a file: give the directory that holds it", dir)
	}
	return load(dir, func() ([]manifest.File, error) { return manifest.ReadFiles(os.DirFS(dir), dir) })
}

// LoadFS is like [Load] for a file system, such as an [embed.FS].
func LoadFS(fsys fs.FS) (*Rules, error) {
	if fsys == nil {
		return nil, errors.New("rbacfile: no file system given")
	}
	return load("the file system", func() ([]manifest.File, error) { return manifest.ReadFiles(fsys, "") })
}

// Parse is like [Load] for the text of one file.
func Parse(data []byte) (*Rules, error) {
	files := []manifest.File{{Name: "input", Data: bytes.Clone(data)}}
	return load("input", func() ([]manifest.File, error) { return files, nil })
}

func load(source string, read func() ([]manifest.File, error)) (*Rules, error) {
	r := &Rules{read: read}
	if err := r.Reload(); err != nil {
		return nil, err
	}
	// At the start this is a wrong path. In a reload it is the last grant being revoked.
	if len(r.files) == 0 {
		return nil, fmt.Errorf("rbacfile: %s holds no .yaml, .yml or .json file", source)
	}
	return r, nil
}

// Reload reads the files again, and replaces all rules at once. If it returns an error,
// the last good rules stay in force.
func (r *Rules) Reload() error {
	r.reloading.Lock()
	defer r.reloading.Unlock()

	files, err := r.read()
	if err != nil {
		return fmt.Errorf("rbacfile: %w", err)
	}
	if slices.EqualFunc(files, r.files, sameFile) {
		return nil
	}
	objects, err := decode(files)
	if err != nil {
		return fmt.Errorf("rbacfile: %w", err)
	}
	r.policy.Store(compile(objects))
	r.files = files
	return nil
}

func sameFile(a, b manifest.File) bool { return a.Name == b.Name && bytes.Equal(a.Data, b.Data) }

// Watch calls [Rules.Reload] every two seconds until ctx ends. It logs each change, and
// each new mistake once. A nil logger means [slog.Default].
//
// It polls because change notifications miss network file systems and swapped links.
func (r *Rules) Watch(ctx context.Context, logger *slog.Logger) {
	if logger == nil {
		logger = slog.Default()
	}
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	var reported string
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		before := r.policy.Load()
		switch err := r.Reload(); {
		case err != nil && err.Error() != reported:
			reported = err.Error()
			logger.ErrorContext(ctx, "RBAC files are broken; keeping the last good rules", "error", err)
		case err == nil && (reported != "" || r.policy.Load() != before):
			reported = ""
			logger.InfoContext(ctx, "RBAC files reloaded")
		}
	}
}

// Authorize answers q for id's User and Groups. The anonymous caller is always denied.
// It never returns an error.
func (r *Rules) Authorize(_ context.Context, id access.Identity, q access.Question) (access.Decision, error) {
	if id.Anonymous() {
		return access.Decision{Reason: "the caller is anonymous"}, nil
	}
	return r.policy.Load().decide(id, q), nil
}

// ResourceNames returns, sorted, the resourceNames of the rules that match q's verb, group and
// resource, in the roles that id is bound to in q's namespace or cluster-wide. It never returns an error.
func (r *Rules) ResourceNames(_ context.Context, id access.Identity, q access.Question) ([]string, error) {
	if id.Anonymous() {
		return nil, nil
	}
	return r.policy.Load().resourceNames(id, q), nil
}

// Namespace returns one namespace, or an error that wraps [access.ErrNoNamespace].
func (r *Rules) Namespace(_ context.Context, name string) (access.Namespace, error) {
	namespaces := r.policy.Load().namespaces
	i, found := slices.BinarySearchFunc(namespaces, name, func(n access.Namespace, name string) int {
		return strings.Compare(n.Name, name)
	})
	if !found {
		return access.Namespace{}, fmt.Errorf("%w: %q", access.ErrNoNamespace, name)
	}
	return namespaces[i], nil
}

// Namespaces returns all namespaces, sorted by name.
func (r *Rules) Namespaces(context.Context) ([]access.Namespace, error) {
	return slices.Clone(r.policy.Load().namespaces), nil
}
