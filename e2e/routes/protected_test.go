package routes

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/middleware"
	"github.com/mlgate/mlgate/mlgatetest"
)

const (
	// Two namespaces that differ only in the annotation.
	guarded, unguarded = "guarded", "unguarded"

	writer   = "writer"
	promoter = "promoter" // A writer with promotion by name.
	admin    = "admin"    // Has the first release's rules, with none for promotion.

	// modelNames is how many names the rules have.
	modelNames = 200
)

// A protectedSite is a second gate in front of a site's MLflow.
type protectedSite struct {
	*site
	namesUsed int
	// events has the audit event for each request ID.
	events sync.Map
}

func protectedRBAC() string {
	var names, resources []string
	for i := range modelNames {
		names = append(names, fmt.Sprint("model-", i))
	}
	for _, row := range table.Rows() { // A "*" would include promotion.
		for _, permission := range row.AnyOf {
			resources = append(resources, string(permission.Resource))
		}
	}
	slices.Sort(resources)
	all, byName := strings.Join(slices.Compact(resources), ", "), ", resourceNames: ["+strings.Join(names, ", ")+"]"
	rule := func(verbs, resources, more string) string {
		return "\n- {apiGroups: [community.mlflow.org], verbs: [" + verbs + "], resources: [" + resources + "]" + more + "}"
	}
	writes := rule("get, list, create, update", all, "") + rule("delete", "experiments", "") + rule("delete", "models, prompts", byName)
	documents := []string{
		"apiVersion: v1\nkind: Namespace\nmetadata: {name: " + guarded + ", annotations: {community.mlflow.org/protected-aliases: 'champion,production'}}",
		"apiVersion: v1\nkind: Namespace\nmetadata: {name: " + unguarded + "}",
	}
	for account, rules := range map[string]string{
		writer:   writes,
		promoter: writes + rule("update", "models/promotion, prompts/promotion", byName),
		admin:    rule("get, list, create, update, delete", all, ""),
	} {
		for _, namespace := range []string{guarded, unguarded} {
			head := "apiVersion: rbac.authorization.k8s.io/v1\nmetadata: {name: " + account + ", namespace: " + namespace + "}\n"
			documents = append(documents, head+"kind: Role\nrules:"+rules, head+"kind: RoleBinding\n"+
				"roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: "+account+"}\n"+
				"subjects: [{apiGroup: rbac.authorization.k8s.io, kind: User, name: 'descope:user:"+account+"'}]")
		}
	}
	return strings.Join(documents, "\n---\n") + "\n"
}

func startProtectedSite(t *testing.T, s *site) *protectedSite {
	t.Helper()
	p := &protectedSite{site: &site{setup: s.setup, surface: s.surface, mlflow: s.mlflow, provider: s.provider, tokens: map[string]string{}}}
	accounts := []string{writer, promoter, admin}
	p.gate = rig.StartGate(t, s.mlflow, rig.GateConfig{
		RBAC: protectedRBAC(),
		Descope: func(cfg *mlgatetest.DescopeConfig) {
			for _, account := range accounts {
				cfg.Users = append(cfg.Users, mlgatetest.DescopeUser{ID: account})
			}
		},
		Middleware: func(cfg *middleware.Config) {
			cfg.Isolation.AllowWebhooks = s.workspaces
			cfg.Isolation.Locations = map[string][]string{guarded: {locationOf(guarded)}, unguarded: {locationOf(unguarded)}}
			cfg.Audit = func(e middleware.Event) { p.events.Store(e.RequestID, e) }
		},
		Upstream: func(proxy http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				p.mu.Lock()
				p.calls = append(p.calls, r.Method+" "+r.URL.RequestURI())
				p.mu.Unlock()
				proxy.ServeHTTP(w, r)
			})
		},
	})
	for _, account := range accounts {
		p.tokens[account] = p.gate.Token(account)
	}
	return p
}

func (p *protectedSite) nextName(t *testing.T) string {
	t.Helper()
	require.Less(t, p.namesUsed, modelNames)
	p.namesUsed++
	return fmt.Sprint("model-", p.namesUsed-1)
}

// An attempt is one of the requests that [target.aim] makes for a row and a form of source.
type attempt struct {
	form  sourceForm
	index int
}

func protectedAliasesHold(t *testing.T, s *site) {
	p := startProtectedSite(t, s)
	var rows []*table.Row
	for _, row := range table.Rows() {
		if row.Class == table.Isolated && row.Writes() && row.Closed(s.workspaces) == nil && s.has(row.Name()) {
			rows = append(rows, row)
		}
	}
	refused, sent := map[*table.Row][]attempt{}, 0
	for _, form := range sourceForms {
		if form.where(s) && (rig.Slow || form.full) {
			t.Run(form.name, func(t *testing.T) { sent += p.driveAll(t, form, rows, refused) })
		}
	}
	t.Logf("sent %d requests on %d rows, of which %d had refusals", sent, len(rows), len(refused))
	require.NotEmpty(t, refused)

	if rig.Slow { // It takes every form to get each row refused for what it really changes.
		t.Run("others can do what was refused", func(t *testing.T) {
			for _, row := range rows {
				// A workspace takes no artifact_location.
				assert.Falsef(t, row.Effect != "" && row.Effect != table.PlacesFiles && refused[row] == nil, "%s was never refused", row.Name())
				if refused[row] != nil && !s.repeats() {
					p.checkRefusalsMatter(t, row, refused[row])
				}
			}
		})
	}
	t.Run("ordinary work goes on", p.checkOrdinaryWork)
	t.Run("a promotion", p.checkPromotion)
}

// driveAll sends a writer's requests on every row at a new target, and returns their number.
func (p *protectedSite) driveAll(t *testing.T, form sourceForm, rows []*table.Row, refused map[*table.Row][]attempt) (sent int) {
	g := p.newTarget(t, guarded, form)
	state := p.state(t)
	for _, row := range rows {
		// The writer may not delete most kinds of object.
		reached, last := !form.full || row.Verb == "delete", response{}
		for i, fields := range g.aim(t, row) {
			p.takeCalls()
			r := g.requestAs(t, writer, row, fields)
			if len(p.takeCalls()) > 0 { // Something was made for it.
				state = p.state(t)
			}
			before := state
			last = g.carryOut(t, r)
			sent++
			if reached = reached || last.succeeded() || isProtected(last); isProtected(last) {
				refused[row] = append(refused[row], attempt{form, i})
			}
			if state = p.state(t); state == before { // Nothing in the database or the bucket has changed.
				continue
			}
			assert.Falsef(t, isProtected(last), "MLflow was changed by the refused %v", r)
			if now := g.serves(t); !assert.Equalf(t, g.served, now, "what is served was changed by %v\nwhich got %v", r, last) {
				g.served = now
			}
		}
		assert.Truef(t, reached, "no request on %s was good enough to do anything; the last got %v", row.Name(), last)
	}
	assert.Equal(t, g.served, g.serves(t))
	return sent
}

func isProtected(r response) bool {
	return r.status == http.StatusForbidden && strings.Contains(r.body, "which is protected")
}

func (g *target) requestAs(t *testing.T, account string, row *table.Row, fields string) request {
	t.Helper()
	return request{row: row, fields: g.fill(t, fields), account: account, namespace: g.namespace}
}

// carryOut sends r, and then uses whatever it was granted. Those steps avoid the gate, so that
// each row has to refuse by itself.
func (g *target) carryOut(t *testing.T, r request) response {
	t.Helper()
	got := g.site.send(t, r)
	withPart := func(started response) string {
		g.site.useURL(t, http.MethodPut, started.at("credentials.url"), part)
		return fmt.Sprintf(`{"{artifact_path}":%q,"path":%q,"upload_id":%q,"parts":[{"part_number":1,"etag":%q}]}`,
			valuesAt(r.fields, "{artifact_path}")[0], valuesAt(r.fields, "path")[0], started.at("upload_id")[0], partETag)
	}
	switch name := r.row.Name(); {
	case name == completeParts && !got.succeeded() && !isProtected(got): // Again, with an upload from before the promotion.
		if started := g.directly(t, startParts, `{"num_parts":1,`+r.fields[1:]); started.succeeded() {
			r.fields = withPart(started)
			return g.site.send(t, r)
		}
	case !got.succeeded():
	case name == startParts:
		g.directly(t, completeParts, withPart(got))
	case name == presignUpload:
		g.site.useURL(t, http.MethodPut, got.at("presigned_url"), part)
	case valuesAt(r.fields, "artifact_location") != nil:
		run := g.directly(t, "POST 2.0/mlflow/runs/create", got.body).at("run.info.run_id")[0]
		g.directly(t, uploadToRun, `{"run_uuid":"`+run+`","path":"f.txt","body":"b"}`)
	}
	return got
}

// checkRefusalsMatter finds a refused request that changes what is served where there is no
// annotation, and then has a promoter send it where there is one.
func (p *protectedSite) checkRefusalsMatter(t *testing.T, row *table.Row, refused []attempt) {
	changes := func(g *target, account string, a attempt) bool {
		got := g.carryOut(t, g.requestAs(t, account, row, g.aim(t, row)[a.index]))
		return got.succeeded() && !maps.Equal(g.served, g.serves(t))
	}
	// A full target takes the longest to make, so it is tried last.
	slices.SortStableFunc(refused, func(a, b attempt) int {
		return strings.Compare(fmt.Sprint(a.form.full), fmt.Sprint(b.form.full))
	})
	var g *target
	for _, a := range refused {
		if g == nil || g.form.name != a.form.name {
			g = p.newTarget(t, unguarded, a.form)
		}
		if changes(g, writer, a) {
			if row.Name() != table.RenameModel { // That needs promotion on the new name too.
				assert.Truef(t, changes(p.newTarget(t, guarded, a.form), promoter, a), "a promoter cannot use %s", row.Name())
			}
			return
		}
	}
	t.Errorf("with no annotation, none of the %d refused requests on %s changes what is served", len(refused), row.Name())
}

func (p *protectedSite) fullTarget(t *testing.T) *target {
	t.Helper()
	i := slices.IndexFunc(sourceForms, func(form sourceForm) bool { return form.full && form.where(p.site) })
	return p.newTarget(t, guarded, sourceForms[i])
}

func (p *protectedSite) checkOrdinaryWork(t *testing.T) {
	g := p.fullTarget(t)
	g.account = writer
	const files = 10
	var costly [][]string
	for i := range files {
		p.takeCalls()
		g.must(t, putFile, fmt.Sprintf(`{"{artifact_path}":"<runFolder>/model-%d/f.txt","body":"b"}`, i))
		if calls := p.takeCalls(); len(calls) != 1 {
			costly = append(costly, calls)
		}
	}
	// The first fills the caches, and on a slow machine they may expire meanwhile.
	assert.LessOrEqual(t, len(costly), 3, costly)

	for _, step := range []step{
		{uploadToRun, `{"run_uuid":"<run>","path":"notes.txt","body":"b"}`},
		{"DELETE 2.0/mlflow-artifacts/artifacts/{artifact_path...}", `{"{artifact_path}":"<runFolder>/model-1"}`},
		{"POST 2.0/mlflow/runs/delete", `{"run_id":"<new run>"}`},
		{setAlias, `{"name":"<model>","alias":"challenger","version":"1"}`},
		{setAlias, `{"name":"<model>","alias":"challenger","version":"3"}`},
		{"DELETE 2.0/mlflow/registered-models/alias", `{"name":"<model>","alias":"challenger"}`},
		{setStage, `{"name":"<model>","version":"3","stage":"Staging","archive_existing_versions":true}`},
		{setVersionTag, `{"name":"<model>","version":"1","key":"k","value":"v"}`},
		{setVersionTag, `{"name":"<prompt>","version":"2","key":"mlflow.prompt.text","value":"v"}`},
		{"DELETE 2.0/mlflow/model-versions/delete", `{"name":"<model>","version":"3"}`},
	} {
		g.must(t, step.row, step.fields)
	}
	assert.Equal(t, g.served, g.serves(t))
}

func (p *protectedSite) checkPromotion(t *testing.T) {
	g := p.fullTarget(t)
	refuse := func(row, fields string) response {
		got := p.unchangedBy(t, g.requestAs(t, writer, table.Named(row), fields))
		assert.Truef(t, isProtected(got), "%s %s\ngot %v", row, fields, got)
		return got
	}
	old := "1"
	for i, account := range []string{promoter, admin} {
		version := fmt.Sprint(4 + i)
		write := `{"{artifact_path}":"<runFolder>/v` + version + `/f.txt","body":"<name>"}`
		promote := `{"name":"<model>","alias":"champion","version":"` + version + `"}`
		g.account = writer
		g.must(t, createVersion, `{"name":"<model>","source":"<runURI>/v`+version+`","run_id":"<run>"}`)
		g.must(t, putFile, write) // The gate has now cached that this file is free.

		message := strings.Join(refuse(setAlias, promote).at("message"), "")
		for _, want := range []string{g.things["model"], `"champion"`, "admins", "update models/promotion", "mlgate grant create promote"} {
			assert.Contains(t, message, want)
		}

		g.account = account
		id := randomHex(16)
		g.must(t, setAlias, `{"header:X-Request-Id":"`+id+`",`+promote[1:])
		refuse(putFile, write)
		g.must(t, putFile, write)

		var event any // It is reported after the response.
		require.Eventually(t, func() (ok bool) { event, ok = p.events.Load(id); return ok }, 10*time.Second, time.Millisecond)
		e := event.(middleware.Event)
		assert.Equal(t, []any{middleware.Allow, "champion", old, version}, []any{e.Decision, e.Alias, e.OldVersion, e.NewVersion})
		old = version

		for _, step := range []step{
			{setVersionTag, `{"name":"<prompt>","version":"1","key":"mlflow.prompt.text","value":"<name>"}`},
			{setStage, `{"name":"<model>","version":"` + version + `","stage":"Production","archive_existing_versions":true}`},
			{"POST 2.0/mlflow/registered-models/rename", `{"name":"<model>","new_name":"` + p.nextName(t) + `"}`},
		} {
			refuse(step.row, step.fields)
			before := g.serves(t)
			got := g.must(t, step.row, step.fields)
			assert.NotEqual(t, before, g.serves(t), step)
			for _, renamed := range got.at("registered_model.name") {
				g.things["model"] = renamed
			}
		}
	}
}
