//go:build unix

// Package cache keeps what the demo and the end-to-end tests install in the user's
// cache folder. Any number of processes may install the same thing at once, and one that
// is killed halfway leaves nothing that could be taken for finished.
package cache

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const lockPollInterval = 100 * time.Millisecond

// An Entry is a file or folder in the cache.
type Entry struct {
	// Name is its slash-separated path within the cache folder.
	Name string
	// Valid reports whether what is at path is complete. Nil means that it exists.
	Valid func(path string) bool
	// Build creates it at path, where nothing is yet.
	Build func(ctx context.Context, path string) error
	// InPlace is for what cannot be moved, such as a Python environment. Otherwise it is
	// built beside its place and then renamed. It needs a Valid.
	InPlace bool
}

// Ensure returns the entry's path, after building it if need be.
func Ensure(ctx context.Context, e Entry) (string, error) {
	root, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	path := filepath.Join(root, "mlgate", filepath.FromSlash(e.Name))
	if e.valid(path) {
		return path, nil
	}
	unlock, err := Lock(ctx, e.Name)
	if err != nil {
		return "", err
	}
	defer unlock()
	if e.valid(path) {
		return path, nil
	}
	if err := e.build(ctx, path); err != nil {
		return "", fmt.Errorf("installing %s: %w", path, err)
	}
	return path, nil
}

func (e Entry) valid(path string) bool {
	if e.Valid != nil {
		return e.Valid(path)
	}
	_, err := os.Stat(path)
	return err == nil
}

func (e Entry) build(ctx context.Context, path string) error {
	target := path + ".partial"
	if e.InPlace {
		target = path
	}
	if err := errors.Join(os.RemoveAll(target), os.MkdirAll(filepath.Dir(path), 0o750)); err != nil {
		return err
	}
	if err := e.Build(ctx, target); err != nil {
		return errors.Join(err, os.RemoveAll(target))
	}
	if e.InPlace {
		return nil
	}
	return os.Rename(target, path)
}

// Lock waits until nobody else holds the named lock. The system releases it if its
// holder dies.
func Lock(ctx context.Context, name string) (unlock func(), err error) {
	root, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	path := filepath.Join(root, "mlgate", "locks", filepath.FromSlash(name))
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return nil, err
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	unlock = func() { _ = file.Close() }
	// A blocking flock could not be cancelled.
	for {
		err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil {
			return unlock, nil
		}
		if errors.Is(err, syscall.EWOULDBLOCK) {
			select {
			case <-time.After(lockPollInterval):
				continue
			case <-ctx.Done():
				err = ctx.Err()
			}
		}
		unlock()
		return nil, fmt.Errorf("locking %s: %w", path, err)
	}
}
