package sequences

import "github.com/stretchr/testify/assert"

// A datasetWork is a team's work on datasets.
type datasetWork struct{ *team }

func (m datasetWork) createDataset() bool {
	e := pick(m.world, m.experiments, (*experiment).isActive)
	id := m.must(post(api3+"datasets/create", fields{
		"name": oneOf(m.world, names...), "experiment_ids": list(e.id), "tags": fields{"by": m.marker}.String(),
	})).at("dataset.dataset_id").String()
	m.addSecret(id)
	m.datasets = append(m.datasets, &dataset{id: id})
	m.must(m.addRecord(id))
	assert.Contains(m.t, m.must(get(api3+"datasets/"+id+"/records")).body, m.marker)
	return true
}

func (m datasetWork) addRecord(datasetID string) request {
	return post(api3+"datasets/"+datasetID+"/records", fields{"records": "[" + fields{"inputs": fields{"q": m.marker}}.String() + "]"})
}

func (m datasetWork) deleteDataset() bool {
	d := pick(m.world, m.datasets, (*dataset).isActive)
	if d == nil {
		return false
	}
	m.must(del(api3+"datasets/"+d.id, fields{}))
	d.state = gone
	return true
}
