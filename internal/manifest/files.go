package manifest

import (
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"strings"
)

// Kubernetes updates a mounted ConfigMap by pointing this link at a new directory.
const mountLink = "..data"

// A File is the text of some manifests.
type File struct {
	Name string
	Data []byte
}

// ReadFiles returns the .yaml, .yml and .json files in fsys and its subdirectories, in
// lexical order, with dir before their names. It follows links and skips names that start
// with a dot. Of a mounted ConfigMap it returns one version, never a mix of two.
func ReadFiles(fsys fs.FS, dir string) ([]File, error) {
	for {
		version, err := fs.ReadLink(fsys, mountLink)
		if err != nil {
			return readTree(fsys, ".", dir)
		}
		files, err := readTree(fsys, mountLink, dir)
		if now, _ := fs.ReadLink(fsys, mountLink); now == version {
			return files, err
		}
	}
}

func readTree(fsys fs.FS, root, shownAs string) ([]File, error) {
	entries, err := fs.ReadDir(fsys, root)
	if err != nil {
		return nil, renamed(err, shownAs)
	}
	var files []File
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		name, shown := path.Join(root, entry.Name()), filepath.Join(shownAs, entry.Name())
		info, err := fs.Stat(fsys, name)
		switch {
		case err != nil:
			return nil, renamed(err, shown)
		case info.IsDir():
			inside, err := readTree(fsys, name, shown)
			if err != nil {
				return nil, err
			}
			files = append(files, inside...)
		case info.Mode().IsRegular() && isManifest(name):
			data, err := fs.ReadFile(fsys, name)
			if err != nil {
				return nil, renamed(err, shown)
			}
			files = append(files, File{Name: shown, Data: data})
		}
	}
	return files, nil
}

func isManifest(name string) bool {
	switch strings.ToLower(path.Ext(name)) {
	case ".yaml", ".yml", ".json":
		return true
	}
	return false
}

// renamed gives err the path that the user knows, in place of the one inside the fs.FS.
func renamed(err error, name string) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && name != "" {
		return &fs.PathError{Op: pathErr.Op, Path: name, Err: pathErr.Err}
	}
	return err
}
