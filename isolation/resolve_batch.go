package isolation

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

const (
	// batchSize keeps the response small, since it has each run's or trace's tags and more.
	batchSize = 100
	// minRunBatch is where a lookup and a search cost less than a lookup for each, also on the
	// file store unless the experiment is large.
	minRunBatch = 10
)

// findInBatches fills in those of the wanted objects that MLflow can return many at a time, and
// removes them from the map. It leaves the rest to lookups, as it does if a batch fails: older
// versions lack the route.
func (r *resolver) findInBatches(ctx context.Context, wanted map[objectKey]*object) error {
	ids := map[table.Kind][]string{}
	for key := range wanted {
		if generatedID.MatchString(key.id) {
			ids[key.kind] = append(ids[key.kind], key.id)
		}
	}
	if err := r.findTraces(ctx, ids[table.Trace], wanted); err != nil {
		return err
	}
	return r.findRuns(ctx, ids[table.Run], wanted)
}

func (r *resolver) findTraces(ctx context.Context, ids []string, wanted map[objectKey]*object) error {
	if len(ids) < 2 {
		return nil
	}
	for batch := range slices.Chunk(ids, batchSize) {
		request, asked := jsontree.NewObject(jsontree.Member{Key: "trace_ids", Value: stringList(batch)}), time.Now()
		res, err := r.client.send(ctx, call{path: api3 + "traces/batchGetInfos", body: request})
		if err != nil || res.failure() != nil {
			return nil //nolint:nilerr // Lookups may still work.
		}
		traces := map[string]*jsontree.Value{}
		for _, trace := range res.body.Get("trace_infos").Items() {
			id := kinds[table.Trace].idOf(trace)
			if !slices.Contains(batch, id) { // The database has taken it for one of ours, which is then not free.
				return nil
			}
			traces[id] = trace
		}
		experiments := map[string]object{} // The cache has none that is foreign or deleted.
		for _, id := range batch {
			key := objectKey{table.Trace, id}
			if traces[id] == nil {
				*wanted[key] = r.disown(key, object{ownership: absent})
			} else {
				in := kinds[table.Trace].experimentOf(traces[id])
				if _, ok := experiments[in]; !ok {
					if experiments[in], err = r.find(ctx, objectKey{table.Experiment, in}); err != nil {
						return err
					}
				}
				*wanted[key] = r.inherit(table.Trace, traces[id], experiments[in], asked)
			}
			delete(wanted, key)
		}
	}
	return nil
}

// findRuns looks one run up, and searches its experiment for the others: MLflow finds runs only
// within experiments, and those of one request are mostly in the same.
func (r *resolver) findRuns(ctx context.Context, ids []string, wanted map[objectKey]*object) error {
	for len(ids) >= minRunBatch {
		key, batch := objectKey{table.Run, ids[0]}, ids[1:min(len(ids), 1+batchSize)]
		first, err := r.find(ctx, key)
		*wanted[key] = first
		if delete(wanted, key); err != nil || first.ownership != owned {
			return err
		}
		request := fields("filter", "attributes.run_id IN ('"+strings.Join(batch, "','")+"')", "run_view_type", "ALL")
		request.Set("experiment_ids", stringList([]string{first.experiment}))
		res, _ := r.client.send(ctx, call{path: api2 + "runs/search", body: request, only: []string{"runs", "info"}})
		experiment, err := r.find(ctx, objectKey{table.Experiment, first.experiment})
		kind, before := kinds[table.Run], len(wanted)
		for _, run := range res.found {
			if key := (objectKey{table.Run, kind.idOf(run)}); wanted[key] != nil && kind.experimentOf(run) == first.experiment {
				*wanted[key] = r.inherit(table.Run, run, experiment, time.Now())
				delete(wanted, key)
			}
		}
		if err != nil || len(wanted) == before {
			return err
		}
		ids = slices.DeleteFunc(ids, func(id string) bool { return wanted[objectKey{table.Run, id}] == nil })
	}
	return nil
}

func stringList(texts []string) *jsontree.Value {
	items := make([]*jsontree.Value, len(texts))
	for i, text := range texts {
		items[i] = jsontree.NewString(text)
	}
	return jsontree.NewArray(items...)
}
