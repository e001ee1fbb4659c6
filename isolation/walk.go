package isolation

import (
	"encoding/json"
	"net/http"

	"github.com/mlgate/mlgate/internal/artifacts"
)

// walk lists or deletes entry by entry, where the namespace's files may lie beside others'.
// It returns the response's body.
func (f fileResolver) walk(at file) ([]byte, error) {
	if at.operation == listFolder {
		entries, err := f.store.List(at.holder, at.address)
		if err != nil {
			return nil, err
		}
		return json.Marshal(struct {
			Files []artifacts.Entry `json:"files,omitempty"`
		}{entries})
	}
	targets, err := f.store.PlanDelete(at.holder, at.address)
	for _, target := range targets {
		if err == nil {
			_, err = f.client.fetch(f.ctx, call{method: http.MethodDelete, path: artifactsRoute + "/" + target.Path()})
		}
	}
	return []byte("{}"), err
}
