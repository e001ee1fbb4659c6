//go:build slow

package operate_test

import (
	"crypto/rand"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/e2e/rig/system"
	"github.com/mlgate/mlgate/internal/devenv/process"
)

// behindNginx starts nginx with the documented settings, and returns its URL.
func (s *site) behindNginx(g *gate) string {
	t, address := s.t, rig.FreeAddress(s.t)
	documented := strings.Replace(fencedBlocks(t, "Behind nginx", "nginx")[0], "127.0.0.1:8080", g.address, 1)
	config := s.write("nginx.conf", fmt.Sprintf(`daemon off; master_process off; pid nginx.pid; events {}
http {
	access_log off;
	client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
	server { listen %s; %s }
}`, address, documented))
	binary, err := system.Nginx.Path(t.Context())
	require.NoError(t, err)
	nginx, err := process.Start(exec.Command(binary, "-e", "stderr", "-p", s.dir, "-c", config))
	require.NoError(t, err)
	t.Cleanup(nginx.Stop)
	outside := newCaller(t, "http://"+address)
	require.NoError(t, nginx.Await(t.Context(), func() bool {
		_, err := outside.Client.Do(outside.Request("GET /health"))
		return err == nil
	}))
	return outside.URL
}

func TestBehindNginx(t *testing.T) {
	mlflow := plainMLflow.Get(t)
	s := newSite(t, mlflow.URL)
	url := s.behindNginx(s.serve(""))

	sdk := startTraining(t, mlflow, "", "MLFLOW_TRACKING_URI="+url, "MLFLOW_TRACKING_TOKEN="+s.token(rig.AEditor))
	sdk.step()
	assert.Contains(t, sdk.finish(), rig.AEditor)

	editor := s.as(rig.AEditor, url)
	file := "/api/2.0/mlflow-artifacts/artifacts/" + editor.NewExperiment("by-nginx") + "/a%20model.bin"
	content := strings.Repeat(rand.Text(), 8<<20) // 208 MiB
	editor.Must("PUT %s %s", file, content)
	isSame := editor.Must("GET %s", file).Body == content
	assert.True(t, isSame)

	page := openTab(t, url+"/auth/login?next=/version")
	page.Click("#" + rig.AEditor)
	page.Await("location.pathname", "/version")
	assert.Regexp(t, "^200", page.fetch(`"/ajax-api/2.0/mlflow/experiments/create",
		{method: "POST", body: '{"name": "by-a-browser-and-nginx"}', headers: {"Content-Type": "application/json"}}`))
}
