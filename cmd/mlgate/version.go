package main

import (
	"cmp"
	"context"
	"runtime"
	"runtime/debug"
)

// linkedVersion is set with -ldflags by a build that has no Git checkout, as the image's.
var linkedVersion string

func ownVersion() string {
	if info, ok := debug.ReadBuildInfo(); linkedVersion == "" && ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return cmp.Or(linkedVersion, "(devel)")
}

type versionCommand struct{}

func (versionCommand) Help() string {
	return `"mlgate --version" does the same.

Example:

  mlgate version`
}

func (versionCommand) Run(_ context.Context, c console) error {
	c.printf("mlgate %s %s %s/%s", ownVersion(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return nil
}
