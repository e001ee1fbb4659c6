package isolation

import (
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// checkRecipe checks JSON that tells MLflow what to run on the server, where no gate stands
// between it and the data: a scorer, a schedule, or an optimizer's settings. These nest in
// ways that change between versions, so fields are known by name, at any depth.
func (x *exchange) checkRecipe(text string) error {
	recipe, err := jsontree.Parse(text)
	if err != nil {
		return refusal.Invalid("A scorer, schedule or configuration is not valid JSON: %v.", err)
	}
	return x.checkIngredient("", recipe)
}

func (x *exchange) checkIngredient(key string, value *jsontree.Value) error {
	switch value.Kind() {
	case jsontree.Object, jsontree.Array:
		for _, m := range value.Members() {
			if value.Kind() == jsontree.Array {
				m.Key = key
			}
			if err := x.checkIngredient(m.Key, m.Value); err != nil {
				return err
			}
		}
		return nil
	case jsontree.String:
	default:
		return nil
	}
	switch text := value.Text(); {
	case text == "":
		return nil
	case key == "call_source":
		return refusal.Denied("A scorer that holds code cannot be sent to a shared server, where it could read every namespace.")
	case strings.HasSuffix(key, "trace_ids"):
		_, err := x.checkObject(table.Ref{Kind: table.Trace, Verb: access.Get, MayBeNew: true}, text)
		return err
	default:
		return x.checkGatewayUse(key, text)
	}
}

// checkGatewayUse checks a field that may make MLflow call a model on the caller's behalf.
func (x *exchange) checkGatewayUse(key, text string) error {
	provider, _, _ := strings.Cut(strings.ToLower(text), ":")
	namesGateway := (key == "provider" || strings.HasSuffix(key, "model")) && strings.TrimSpace(provider) == "gateway"
	isSecret := key == "secret_id" || key == "secretId"
	switch {
	case !namesGateway && !isSecret && key != "endpoint_name" && key != "endpointName":
		return nil
	case x.cfg.Mode == Tags:
		return refusal.Denied("The field %q names something of the AI gateway, which belongs to no namespace here. "+
			"It works where MLflow runs with --enable-workspaces and the gate in workspaces mode.", key)
	case isSecret:
		_, err := x.checkObject(table.Ref{Kind: table.Secret, Verb: access.Get}, text)
		return err
	}
	return x.require(access.Create, access.GatewayEndpointUse)
}
