package isolation

import (
	"net/http"
	"slices"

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

// serveGraphQL checks each root field as its REST twin, and sends MLflow a query written
// from what was checked.
func (x *exchange) serveGraphQL(w http.ResponseWriter, r *http.Request) error {
	operation, err := graphql.Parse(x.msg.Fields)
	if err != nil {
		return refuseGraphQL(err)
	}
	out := x.outgoing(r)
	out.Method = http.MethodPost

	selections := make([]graphql.Selection, len(operation.Fields))
	for i, field := range operation.Fields {
		if selections[i], err = x.checkRootField(field); err != nil {
			return err
		}
	}
	message.SetBody(out, "application/json", operation.Request(selections))

	return x.forward(w, out, func(reply *jsontree.Value) error {
		data := reply.Get("data")
		for i, field := range operation.Fields {
			if err := x.checkRootReply(field, data.Get(graphql.Key(i))); err != nil {
				return err
			}
		}
		shaped, err := operation.Shape(data)
		if err != nil {
			return refuseGraphQL(err)
		}
		reply.Set("data", shaped)
		translate := x.translator()
		for _, problem := range reply.Get("errors").Items() {
			if problem.Kind() == jsontree.String {
				problem.SetText(translate(problem.Text()))
			}
		}
		return nil
	})
}

func refuseGraphQL(cause error) error {
	return refusal.Invalid("The GraphQL request cannot be served: %v.", cause)
}

// checkRootField returns what to ask MLflow for: what the client selects, and what the
// checks of the reply need.
func (x *exchange) checkRootField(field *graphql.Field) (graphql.Selection, error) {
	selection := field.Selection()
	if field.Name == graphql.TypeName {
		return selection, nil
	}
	if x.row = table.GraphQLField(field.Name); x.row == nil {
		return nil, refusal.Denied("The gate does not pass on the GraphQL field %.80q.", field.Name)
	}
	x.msg = message.New(x.row, field.Input)
	if err := x.checkRefs(); err != nil {
		return nil, err
	}
	for _, ref := range x.row.Reply {
		selectOwner(selection[ref.Steps[0].Camel])
	}
	for _, name := range runFields {
		run := selection[name]
		if run[runExperiment] != nil {
			if err := x.require(access.Get, access.Experiments); err != nil {
				return nil, err
			}
		}
		selectOwner(run[runExperiment])
		selectOwner(run[runVersions])
	}
	return selection, nil
}

func selectOwner(object graphql.Selection) {
	if object != nil {
		object.Add("name")
		object.Add("tags", "key")
		object.Add("tags", "value")
	}
}

func (x *exchange) checkRootReply(field *graphql.Field, reply *jsontree.Value) error {
	if field.Name == graphql.TypeName {
		return nil
	}
	x.row = table.GraphQLField(field.Name)
	if err := x.checkReply(reply, x.row.Reply); err != nil {
		return err
	}
	var versionLists []*jsontree.Value
	for _, name := range runFields {
		for _, run := range valuesAt(reply, []table.Step{{Name: name}}) {
			if experiment := run.Get(runExperiment); experiment.Kind() != jsontree.Null {
				if err := x.show(table.Experiment, experiment); err != nil {
					return err
				}
			}
			if list := run.Get(runVersions); len(list.Items()) > 0 {
				versionLists = append(versionLists, list)
			}
		}
	}
	return x.checkRunVersions(versionLists)
}

// checkRunVersions takes the versions of all runs at once, so that each model is checked once.
func (x *exchange) checkRunVersions(lists []*jsontree.Value) error {
	if len(lists) == 0 {
		return nil
	}
	// MLflow finds these by the run's ID alone, among everyone's. A caller who may not list
	// models sees none, so that the run's page still opens.
	mayList, err := x.may(access.List, access.Models)
	if err != nil {
		return err
	}
	for _, list := range lists {
		list.SetItems(slices.DeleteFunc(list.Items(), func(version *jsontree.Value) bool {
			o := x.judge(table.Version, version)
			return !mayList || o.standing != owned || o.prompt
		}))
	}
	if err := x.dropOrphanVersions(lists...); err != nil {
		return err
	}
	for _, list := range lists {
		for _, version := range list.Items() {
			if err := x.show(table.Version, version); err != nil {
				return err
			}
		}
	}
	return nil
}
