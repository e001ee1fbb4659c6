package isolation

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/graphql"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A run in GraphQL leads on to two things that its REST twin does not.
const (
	runExperiment = "experiment"
	runVersions   = "modelVersions"
)

var runFields = []string{"run", "runs"}

// serveGraphQL takes each root field through the phases as its REST twin, and sends MLflow a
// query written from what was checked.
func (p *pipeline) serveGraphQL(f forwarding, msg *message.Message) error {
	operation, err := graphql.Parse(msg.Fields)
	if errors.Is(err, graphql.ErrLimit) {
		return refuseGraphQL(err)
	} else if err != nil {
		return p.answerMalformed(f, msg, refuseGraphQL(err))
	}
	ctx := f.out.Context()
	selections, planners := make([]graphql.Selection, len(operation.Fields)), make([]*planner, len(operation.Fields))
	searches := map[int]*graphQLSearch{}
	for i, field := range operation.Fields {
		if selections[i] = field.Selection(); field.Name == graphql.TypeName {
			continue
		}
		twin := table.GraphQLField(field.Name)
		if twin == nil {
			return p.answerMalformed(f, msg, refusal.Denied("mlgate does not forward the GraphQL field %.80q.", field.Name))
		}
		planners[i] = p.newPlanner(twin, message.New(twin, field.Input))
		if err := p.confine(ctx, planners[i], planners[i].planObjects); err != nil {
			return p.answerMalformed(f, msg, err)
		}
		if planners[i].search.isLimited {
			if searches[i], err = p.newGraphQLSearch(planners[i], operation.Only(i), selections[i]); err != nil {
				return p.answerMalformed(f, msg, err)
			}
		}
		if versions := selections[i][runVersions]; versions != nil && len(planners[i].rechecks) > 0 {
			versions.Add("source")
		}
		if selectOwners(twin, selections[i]) {
			if err := p.decider.requireSome(ctx, access.Get, access.Experiments); err != nil {
				return err
			}
		}
	}
	f.out.Method = http.MethodPost
	message.SetBody(f.out, "application/json", operation.Request(selections))

	f.edit = func(body *jsontree.Value) error {
		data := body.Get("data")
		for i, planner := range planners {
			if planner == nil {
				continue
			}
			result := data.Get(graphql.Key(i))
			if search := searches[i]; search != nil {
				if err := search.fill(f, result); err != nil {
					return err
				}
			}
			if err := p.checkRootField(ctx, planner, result); err != nil {
				return err
			}
		}
		shaped, err := operation.Shape(data, f.to.memory.Take)
		if _, isRefusal := errors.AsType[*refusal.Error](err); isRefusal {
			return err
		} else if err != nil {
			return refuseGraphQL(err)
		}
		body.Set("data", shaped)
		translate := p.rewriter.translator()
		for _, problem := range body.Get("errors").Items() {
			if problem.Kind() == jsontree.String {
				problem.SetText(translate(problem.Text()))
			}
		}
		return nil
	}
	return f.forward()
}

// maxValidatedBytes bounds the work of validating a query that mlgate could not check, which grows
// with the square of its fields.
const maxValidatedBytes = 1 << 10

// answerMalformed answers as MLflow does for a query that is not valid: with a 200 that lists
// errors. It returns any other refusal as it is.
func (p *pipeline) answerMalformed(f forwarding, msg *message.Message, err error) error {
	e := refusal.From(err)
	if e.Status != http.StatusBadRequest && (e.Status != http.StatusForbidden || e.Lacks.Verb != "") {
		return err
	}
	problems := p.validate(f.out.Context(), msg.Fields.Get("query").Text())
	if problems == nil && e.Status == http.StatusBadRequest {
		problems = stringList([]string{e.ForClient("").Message})
	}
	if problems == nil {
		return err
	}
	body := jsontree.NewObject(jsontree.Member{Key: "data"}, jsontree.Member{Key: "errors", Value: problems})
	f.to.sendJSON(body.Bytes())
	return nil
}

// validate returns what MLflow finds wrong with a query, or nil. It cannot run the query, since it
// is asked for an operation that the query does not have.
func (p *pipeline) validate(ctx context.Context, query string) *jsontree.Value {
	if len(query) > maxValidatedBytes {
		return nil
	}
	name := "absent" + rand.Text()
	res, err := p.client.send(ctx, call{path: "/graphql", body: fields("query", query, "operationName", name)})
	if problems := res.body.Get("errors"); err == nil && len(problems.Items()) > 0 && !strings.Contains(res.text, name) {
		return problems
	}
	return nil
}

func refuseGraphQL(cause error) error {
	return refusal.Invalid("mlgate cannot serve the GraphQL request: %v.", cause)
}

// selectOwners adds to a selection what the checks of the response need. It reports whether
// the client asks for a run's experiment.
func selectOwners(twin *table.Row, selection graphql.Selection) (hasExperiment bool) {
	var objects []graphql.Selection
	for _, ref := range twin.Response {
		objects = append(objects, selection[ref.Steps[0].Camel])
	}
	for _, name := range runFields {
		run := selection[name]
		objects, hasExperiment = append(objects, run[runExperiment], run[runVersions]), hasExperiment || run[runExperiment] != nil
	}
	for _, object := range objects {
		if object != nil {
			object.Add("name")
			object.Add("tags", "key")
			object.Add("tags", "value")
		}
	}
	return hasExperiment
}

func (p *pipeline) checkRootField(ctx context.Context, planner *planner, body *jsontree.Value) error {
	var runs []*jsontree.Value
	for _, name := range runFields {
		runs = append(runs, valuesAt(body, []table.Step{{Name: name}})...)
	}
	// A version that the caller may not list is left out, so that the run's page still opens.
	mayList := map[string]bool{}
	for _, run := range runs {
		for _, version := range run.Get(runVersions).Items() {
			stored := version.Get("name").Text()
			name := strings.TrimPrefix(stored, p.scheme.prefix(table.Model))
			allowed, err := p.decider.mayOn(ctx, permission{verb: access.List, resource: access.Models, name: name})
			if err != nil {
				return err
			}
			mayList[stored] = allowed
		}
	}
	return p.run(ctx, planner, func() error { return cmp.Or(planner.planResponse(body), planner.planRuns(runs, mayList)) })
}

// planRuns plans for what GraphQL nests in runs. mayList is keyed by the stored names of models.
func (p *planner) planRuns(runs []*jsontree.Value, mayList map[string]bool) (err error) {
	for _, run := range runs {
		if experiment := run.Get(runExperiment); experiment.Kind() != jsontree.Null {
			err = cmp.Or(err, p.planShown(table.Experiment, experiment, false))
		}
		versions := run.Get(runVersions)
		p.plan.lists = append(p.plan.lists, versions)
		for _, version := range versions.Items() { // MLflow finds these by the run's ID alone, among everyone's.
			if !mayList[version.Get("name").Text()] || !p.scheme.owns(version) || isPrompt(storedTags(version)) {
				p.plan.dropped = append(p.plan.dropped, version)
			} else {
				err = cmp.Or(err, p.planShown(table.Version, version, true))
			}
		}
	}
	return err
}
