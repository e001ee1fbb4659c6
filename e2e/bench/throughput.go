package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/e2e/rig/system"
)

var wrkRate = regexp.MustCompile(`Requests/sec:\s+([\d.]+)`)

func (l *lab) throughput() {
	wrk, script := must(system.Wrk.Path(l.ctx)), filepath.Join(l.dir, "post.lua")
	check(os.WriteFile(script, fmt.Appendf(nil, "wrk.method = 'POST'\nwrk.body = '%s'\n", metricBody(stubRun, 1)), 0o600))
	load := func(s server) func() float64 {
		return func() float64 {
			out := string(must(exec.CommandContext(l.ctx, wrk, "-t1", "-c16", "-d2s", "-s", script, "-H", "Content-Type: application/json",
				"-H", "Authorization: Bearer "+l.token, "-H", "X-MLflow-Namespace: "+rig.TeamA, s.url+api+"runs/log-metric").Output()))
			rate := wrkRate.FindStringSubmatch(out)
			if rate == nil || strings.Contains(out, "Non-2xx") {
				panic("wrk met errors: " + out)
			}
			return must(strconv.ParseFloat(rate[1], 64))
		}
	}
	upstream := l.startRole(stubRole, "").url
	rates := medians(7, load(l.startGate(upstream, cacheOn)), load(l.startRole(bareRole, upstream)), load(l.startOAuth2Proxy(upstream)))
	report("Throughput with the cache, against a bare `ReverseProxy`", "a second", rates[0], rates[1], atLeast(0.8))
	report("The same against oauth2-proxy", "a second", rates[0], rates[2], atLeast(2))
}

func (l *lab) startOAuth2Proxy(upstream string) server {
	return l.start(func(address string) *exec.Cmd {
		return exec.Command(must(rig.OAuth2ProxyBinary(l.ctx)), "--http-address="+address, "--upstream="+upstream,
			"--provider=oidc", "--oidc-issuer-url="+l.issuer, "--client-id=bench", "--client-secret=unused", "--skip-jwt-bearer-tokens",
			"--oidc-email-claim=sub", "--email-domain=*", "--cookie-secret="+strings.Repeat("k", 32),
			"--request-logging=false", "--auth-logging=false")
	})
}

func (l *lab) transfers() {
	upstream := l.startRole(stubRole, "").url
	gate, bare := l.startGate(upstream), l.startRole(bareRole, upstream)
	l.post(gate.url, "runs/log-metric", metricBody(stubRun, 1))
	before := residentMegabytes(gate, "VmRSS")

	for _, method := range []string{http.MethodPut, http.MethodGet} {
		through := func(s server) func() float64 {
			return func() float64 {
				start, file, want := time.Now(), io.Reader(nil), int64(gigabyte)
				if method == http.MethodPut {
					file, want = io.LimitReader(filler{}, gigabyte), int64(len("{}"))
				}
				response := l.send(method, s.url+stubFile, file)
				defer response.Close()
				if got := must(io.Copy(io.Discard, response)); got != want {
					panic(fmt.Sprintf("the response has %d bytes, not %d", got, want))
				}
				return gigabyte >> 20 / time.Since(start).Seconds()
			}
		}
		speeds := medians(7, through(gate), through(bare))
		report("1 GB by "+method+", against a bare `ReverseProxy`", "MB/s", speeds[0], speeds[1], atLeast(0.9))
	}
	report("Resident memory that those add at its peak, against the allowance", "MB", residentMegabytes(gate, "VmHWM")-before, 64, atMost(1))
}

func residentMegabytes(s server, field string) float64 {
	status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid)))
	kilobytes := regexp.MustCompile(field + `:\s+(\d+)`).FindSubmatch(status)[1]
	return must(strconv.ParseFloat(string(kilobytes), 64)) / 1024
}
