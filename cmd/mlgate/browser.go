package main

import (
	"os"
	"runtime"

	"github.com/cli/browser"
)

// tryBrowser opens a page if the user could see it. The caller has printed the address, so failure is fine.
func tryBrowser(url string) {
	if !hasDesktop(runtime.GOOS, os.Getenv) {
		return
	}
	// A browser's messages would land in the prompt.
	browser.Stdout, browser.Stderr = nil, nil
	// On Linux this can last until the browser is closed.
	go func() { _ = browser.OpenURL(url) }()
}

func hasDesktop(goos string, getenv func(string) string) bool {
	if getenv("SSH_CONNECTION")+getenv("SSH_CLIENT")+getenv("SSH_TTY") != "" {
		return false
	}
	return goos == "darwin" || goos == "windows" || getenv("DISPLAY")+getenv("WAYLAND_DISPLAY") != ""
}
