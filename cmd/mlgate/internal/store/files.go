package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"github.com/mlgate/mlgate/internal/manifest"
	"github.com/mlgate/mlgate/rbacfile"
)

// files keeps each object that it makes in a file of its own. It reads other files, and
// never rewrites them: that would lose their comments.
type files struct {
	dir     string
	entries []entry
}

type entry struct {
	Object
	position string
	// ours says that the object is alone in the file that Create would have given it.
	ours bool
}

// Files returns the store of a directory, which is made on the first write if need be.
// It refuses files that the gate would, since the gate would then not see a change.
func Files(dir string) (Store, error) {
	f := &files{dir: dir}
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return f, nil
	}
	found, err := manifest.ReadFiles(os.DirFS(dir), dir)
	if err != nil || len(found) > 0 {
		if _, err := rbacfile.Load(dir); err != nil {
			return nil, err
		}
	}
	if err != nil {
		return nil, err
	}
	for _, file := range found {
		sources, err := file.Objects()
		if err != nil {
			return nil, err
		}
		for _, source := range sources {
			if resource, ok := resources[source.Kind]; !ok || resource.GroupVersion().String() != source.APIVersion {
				continue
			}
			o := &unstructured.Unstructured{}
			if err := source.Decode(&o.Object); err != nil {
				return nil, fmt.Errorf("%s: %w", source.Position(), err)
			}
			o.SetKind(source.Kind) // an item of a typed list has none
			f.entries = append(f.entries, entry{o, source.Position(), len(sources) == 1 && file.Name == f.path(o)})
		}
	}
	return f, nil
}

// path is flat, to fit in a ConfigMap. It sorts a Namespace before its bindings, for kubectl.
func (f *files) path(o Object) string {
	kind := strings.ToLower(o.GetKind())
	if o.GetNamespace() == "" {
		return filepath.Join(f.dir, o.GetName()+"."+kind+".yaml")
	}
	return filepath.Join(f.dir, o.GetNamespace()+"."+kind+"."+o.GetName()+".yaml")
}

func (e entry) is(kind, namespace, name string) bool {
	return e.GetKind() == kind && e.GetNamespace() == namespace && e.GetName() == name
}

func (f *files) Get(_ context.Context, kind, namespace, name string) (Object, error) {
	for _, e := range f.entries {
		if e.is(kind, namespace, name) {
			return e.Object, nil
		}
	}
	return nil, nil
}

func (f *files) List(_ context.Context, kind, namespace string) ([]Object, error) {
	var objects []Object
	for _, e := range f.entries {
		if e.GetKind() == kind && (namespace == "" || e.GetNamespace() == namespace) {
			objects = append(objects, e.Object)
		}
	}
	return objects, nil
}

func (f *files) Create(_ context.Context, o Object) error {
	if _, err := os.Lstat(f.path(o)); err == nil {
		return fmt.Errorf("%s exists and holds something else: rename it", f.path(o))
	}
	if err := os.MkdirAll(f.dir, 0o755); err != nil { //nolint:gosec // readable by the gate, as in write
		return err
	}
	return f.write(o)
}

func (f *files) Replace(_ context.Context, old, updated Object) error {
	if err := f.release(old); err != nil {
		return err
	}
	return f.write(updated)
}

func (f *files) Delete(_ context.Context, o Object) error {
	if err := f.release(o); err != nil {
		return err
	}
	return os.Remove(f.path(o))
}

// release forgets o, unless it is also, or only, in a file that is not ours to change.
func (f *files) release(o Object) error {
	same := func(e entry) bool { return e.is(o.GetKind(), o.GetNamespace(), o.GetName()) }
	for _, e := range f.entries {
		if same(e) && !e.ours {
			return fmt.Errorf("it is defined at %s, in a file that mlgate did not write: edit it there", e.position)
		}
	}
	f.entries = slices.DeleteFunc(f.entries, same)
	return nil
}

// write renames a hidden file into place, so that a running gate never reads half of one.
func (f *files) write(o Object) error {
	text, err := YAML(o)
	if err != nil {
		return err
	}
	temp, err := os.CreateTemp(f.dir, ".mlgate-")
	if err != nil {
		return err
	}
	_, err = temp.Write(text)
	// The gate often runs as another user, and these files hold no secret.
	if err = errors.Join(err, temp.Chmod(0o644), temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), f.path(o))
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	f.entries = append(f.entries, entry{o, f.path(o), true})
	return nil
}
