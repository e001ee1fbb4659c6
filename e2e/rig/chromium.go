package rig

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/go-rod/rod"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// Names under .test reach loopback too, so that a test can have public-looking hosts and
// several sites. Nothing else resolves, not even an IP address.
const loopbackOnly = "MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"

var devToolsLine = regexp.MustCompile(`DevTools listening on (ws://\S+)\s`)

// A Chromium is a running headless browser with a new profile. It reaches only 127.0.0.1,
// also known to it as localhost and as any name that ends in ".test". Use NewBrowser for a
// set of cookies of one's own.
type Chromium struct {
	*rod.Browser

	profile string
	process *process.Process
}

// StartChromium starts a browser with any further flags, for the length of a test.
func StartChromium(t testing.TB, flags ...string) *Chromium {
	t.Helper()
	c, err := LaunchChromium(t.Context(), flags...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, c.Close()) })
	return c
}

// LaunchChromium starts a browser with any further flags. The context bounds only the start.
func LaunchChromium(ctx context.Context, flags ...string) (*Chromium, error) {
	binary, err := system.Chromium.Path(ctx)
	if err != nil {
		return nil, err
	}
	profile, err := os.MkdirTemp("", "mlgate-chromium-")
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(binary, "--headless", "--remote-debugging-port=0", "--user-data-dir="+profile,
		"--host-resolver-rules="+loopbackOnly, "--no-proxy-server", "--no-first-run", "--disable-gpu",
		"--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--disable-dev-shm-usage", "--disable-breakpad", "--disable-renderer-backgrounding",
		"--disable-background-timer-throttling", "--disable-backgrounding-occluded-windows")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox") // It does not start as root otherwise.
	}
	cmd.Args = append(append(cmd.Args, flags...), "about:blank")
	c := &Chromium{profile: profile}
	if c.process, err = process.Start(cmd); err != nil {
		return nil, errors.Join(err, os.RemoveAll(profile))
	}
	if err := c.connect(ctx); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// Close stops the browser and removes its profile.
func (c *Chromium) Close() error {
	c.process.Stop()
	return os.RemoveAll(c.profile)
}

func (c *Chromium) connect(ctx context.Context) error {
	var match []string
	err := c.process.Await(ctx, func() bool {
		match = devToolsLine.FindStringSubmatch(c.process.Output())
		return match != nil
	})
	if err != nil {
		return err
	}
	c.Browser = rod.New().ControlURL(match[1])
	return c.Connect()
}
