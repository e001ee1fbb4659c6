package credfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Load reads the user's credentials file. One that does not exist is empty.
func Load() (*File, error) {
	home, err := os.UserHomeDir()
	if err != nil {
		return nil, err
	}
	path := filepath.Join(home, ".mlflow", "credentials")
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	lines, err := parse(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; fix that first, since the MLflow SDK cannot read the file either", path, err)
	}
	return &File{path, lines}, nil
}

// Save renames a new file into place, so that the SDK never reads half of one. Only its owner can read it.
func (f *File) Save() error {
	path, err := followLinks(f.Path)
	if err != nil {
		return err
	}
	temp, err := os.CreateTemp(filepath.Dir(path), ".mlgate-") // Its mode is 0600.
	if err != nil {
		return err
	}
	_, err = temp.WriteString(join(f.lines))
	if err = errors.Join(err, temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	return nil
}

// followLinks returns the file that path leads to, and creates its folder.
// Unlike with filepath.EvalSymlinks, the file need not exist.
func followLinks(path string) (string, error) {
	const maxLinks = 40
	for range maxLinks {
		dir, name := filepath.Split(path)
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return "", err
		}
		dir, err := filepath.EvalSymlinks(dir)
		if err != nil {
			return "", err
		}
		path = filepath.Join(dir, name)
		if info, err := os.Lstat(path); err != nil || info.Mode()&fs.ModeSymlink == 0 {
			return path, nil
		}
		if path, err = os.Readlink(path); err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
	}
	return "", fmt.Errorf("%s: too many symbolic links", path)
}
