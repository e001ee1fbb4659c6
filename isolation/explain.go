package isolation

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"

	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// Planning and deciding refuse with these errors where the client should get MLflow's own words.

// A missingError refuses a write to an object that is absent or another namespace's.
type missingError struct {
	kind table.Kind
	id   string
}

// A filterError refuses a filter that cannot be parsed.
type filterError struct {
	ref   table.Ref
	text  string
	cause error
}

// A createError refuses to create a model or prompt, for a caller who may update one.
type createError struct {
	storedName, name string
	denial           error
}

// A storedNameError is one of MLflow's, which may quote stored names.
type storedNameError struct{ refusal *refusal.Error }

func (e *missingError) Error() string {
	return fmt.Sprintf("The %s %.200q does not exist.", e.kind, e.id)
}
func (e *filterError) Error() string {
	return fmt.Sprintf("Invalid clause(s) in filter string: %v.", e.cause)
}
func (e *createError) Error() string     { return e.denial.Error() }
func (e *storedNameError) Error() string { return e.refusal.Message }

// explain returns the refusal that MLflow alone, in whichever version, would give in place of err.
func (p *pipeline) explain(ctx context.Context, row *table.Row, err error) error {
	switch e := err.(type) { //nolint:errorlint // The phases return these as they are.
	case *missingError:
		res, err := p.client.send(ctx, kinds[e.kind].lookup(p.rewriter.placeholderFor(e.kind, e.id)))
		if err == nil && res.isNotFound() && res.message() != "" {
			missing := p.translated(res.refusal())
			missing.Status, missing.Code = http.StatusNotFound, "RESOURCE_DOES_NOT_EXIST"
			return missing
		}
		return cmp.Or[error](err, refusal.Missing("%v", e))
	case *filterError:
		query := url.Values{e.ref.Field: {p.rewriter.withClause(p.scheme.clause(e.ref.Of), e.text)}, "max_results": {"1"}}
		if res, err := p.client.send(ctx, call{path: "/api/" + row.Path, query: query}); err == nil && res.code() == "INVALID_PARAMETER_VALUE" {
			return p.translated(res.refusal())
		}
		return refusal.Invalid("%v", e)
	case *createError:
		o, err := p.resolver.find(ctx, objectKey{table.Model, e.storedName})
		if o.ownership == owned {
			return p.classified(ctx, modelExists(e.name))
		}
		return cmp.Or(err, e.denial)
	case *storedNameError:
		return p.translated(e.refusal)
	case *refusal.Error:
		if e.IsLikeMLflow() && e.Status == http.StatusBadRequest {
			return p.classified(ctx, e)
		}
	}
	return err
}

func (p *pipeline) translated(e *refusal.Error) *refusal.Error {
	e.Message = p.rewriter.translator()(e.Message)
	return e
}

// classified gives a 400 the further fields that MLflow's own have, if this version has any.
func (p *pipeline) classified(ctx context.Context, e *refusal.Error) error {
	// Without its parameter, this is a 400. Should it fail otherwise, e is still the right answer.
	if res, _ := p.client.send(ctx, call{path: kinds[table.Experiment].address}); res.status == http.StatusBadRequest {
		return e.Classify(res.refusal().SQLState)
	}
	return e
}

func modelExists(name string) *refusal.Error {
	taken := refusal.Invalid("Registered Model (name=%s) already exists.", name).LikeMLflow()
	taken.Code = "RESOURCE_ALREADY_EXISTS"
	return taken
}
