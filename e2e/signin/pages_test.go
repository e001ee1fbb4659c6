package signin_test

import (
	"flag"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/loginui"
	"github.com/mlgate/mlgate/mlgatetest"
	"github.com/mlgate/mlgate/session"
)

var screenshots = flag.String("screenshots", "", "save a picture of each page in this `folder`")

// inspect looks at the page in both themes, on a desktop and on a small phone.
func (t tab) inspect(name string) {
	backgrounds := map[string]bool{}
	for _, theme := range []string{"light", "dark"} {
		for device, width := range map[string]int{"desktop": 900, "phone": 320} {
			media := proto.EmulationSetEmulatedMedia{Features: []*proto.EmulationMediaFeature{{Name: "prefers-color-scheme", Value: theme}}}
			require.NoError(t.T, media.Call(t.Page))
			require.NoError(t.T, t.Page.SetViewport(&proto.EmulationSetDeviceMetricsOverride{Width: width, Height: 640, DeviceScaleFactor: 1}))
			assert.Equal(t.T, "true", t.Eval("document.documentElement.scrollWidth <= innerWidth"), "%s is too wide for a %s", name, device)
			backgrounds[t.Eval("getComputedStyle(document.body).backgroundColor")] = true
			if *screenshots != "" {
				picture, err := t.Page.Screenshot(false, nil)
				require.NoError(t.T, err)
				require.NoError(t.T, os.WriteFile(filepath.Join(*screenshots, name+"-"+theme+"-"+device+".png"), picture, 0o600))
			}
		}
	}
	assert.Len(t.T, backgrounds, 2, "%s has one look for each theme", name)
	t.assertNoFaults()
}

func TestEveryPageFitsAPhoneInBothThemes(t *testing.T) {
	long := mlgatetest.DescopeUser{ID: "U2abcdefghijklmnopqrstuvwxyz", Name: "A user with a long name", Email: strings.Repeat("long.", 8) + "@example.com"}
	s := newSite(t, siteConfig{project: mlgatetest.DescopeConfig{Users: []mlgatetest.DescopeUser{long}}, change: withAccountPicker})
	tab := newBrowser(t).open(s.root)
	tab.AwaitElement("#ada")
	tab.inspect("login")
	tab.signInAs(long.ID)

	for _, page := range []struct{ name, path, text string }{
		{"denied", "denied", "may not list"}, {"missing", "auth/nothing", "no such page"}, {"logout", "auth/logout", "Stay signed in"},
	} {
		tab.Visit(s.root + page.path)
		tab.AwaitText(page.text)
		tab.inspect(page.name)
	}
	s.inFront.Handle("POST /v1/auth/", http.NotFoundHandler())
	tab.Click("form button")
	tab.AwaitText("could not be reached")
	tab.inspect("not-revoked")
	tab.Visit(s.root + "auth/logout")
	tab.AwaitText("close this tab")
	tab.inspect("signed-out")

	tab.Visit(newSite(t, siteConfig{change: withoutDescope}).root)
	tab.typeAndEnter("wrong")
	tab.AwaitText("does not accept")
	tab.inspect("token")

	tab.Visit(newSite(t, siteConfig{change: func(_ *site, _ *session.Config, login *loginui.Config) {
		login.ComponentURL, login.Title = "/missing.js", "Vision lab"
		login.LogoURL = "data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 2 2'><circle cx='1' cy='1' r='1' fill='coral'/></svg>"
	}}).root)
	tab.AwaitText("could not be loaded")
	tab.Await("document.images[0].naturalWidth > 0", "true")
	tab.inspect("cannot-load")
}
