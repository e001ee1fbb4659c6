package isolation

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// An earlyRead is a request that was sent in place of its own lookup, and the response, which is held.
type earlyRead struct {
	target   string
	response *upstreamResponse
}

// isFor reports that the phases have left out as it was sent. For an object that is not the
// namespace's they have not, so the client gets MLflow's response for a missing one instead.
func (e earlyRead) isFor(out *http.Request) bool {
	return e.response != nil && e.target == out.URL.RequestURI()
}

// readEarly sends a read whose response proves the owner of its one target, and tells the
// resolver. It decides nothing: the phases run as they would after a lookup.
func (p *pipeline) readEarly(f forwarding, planner *planner) (earlyRead, error) {
	t := &planner.plan.targets[0]
	key := objectKey{t.kind, t.id}
	if _, isCached := p.resolver.caches.owner(p.namespace, key); isCached || t.namesDefault() || !key.isPlausible() {
		return earlyRead{}, nil
	}
	t.value.SetText(t.id)
	f.out = f.out.Clone(f.out.Context())
	planner.msg.Write(f.out)
	target, asked := f.out.URL.RequestURI(), time.Now()
	response := newUpstreamResponse(f.to.memory)
	var res result
	err := f.send(response)
	if err == nil {
		res, err = response.parse()
	}
	if err != nil && refusal.From(err).Status >= http.StatusInternalServerError {
		return earlyRead{}, err
	}
	// Any other failure is left to a lookup. A response too large to hold must not show that the
	// object exists, and a default experiment that is missing may be about to be made.
	if err != nil || res.failure() != nil {
		return earlyRead{}, nil
	}
	return earlyRead{target, response}, p.resolver.learnProof(f.out.Context(), key, res.body, asked)
}

// learnProof takes what the response to a read of key says of its owner, if that is enough.
func (r *resolver) learnProof(ctx context.Context, key objectKey, body *jsontree.Value, asked time.Time) error {
	if stored := kinds[key.kind].objectIn(body); kinds[key.kind].isObject(stored) {
		o, err := r.identify(ctx, key, stored, asked)
		r.remember(key, o)
		return err
	}
	version := body.Get("model_version")
	if key.kind != table.Model || version.Get("name").Text() != key.id || !r.scheme.owns(version) {
		return nil
	}
	// "mlgate adopt" tags a model after its versions, and a version may lack its prompt's tag. So a
	// version counts only if it agrees with what was seen of its model.
	prompt := isPrompt(storedTags(version))
	if seenAsPrompt, seen := r.caches.isPrompt.Get(r.namespace + "/" + key.id); seen && seenAsPrompt == prompt {
		r.remember(key, object{ownership: owned, id: key.id, namespace: r.namespace, name: strings.TrimPrefix(key.id, r.scheme.prefix(key.kind)), prompt: prompt})
	}
	return nil
}
