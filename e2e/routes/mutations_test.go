package routes

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// A mutation changes one place of a sample. The zero mutation changes nothing.
type mutation struct {
	// place has the keys that lead to it, through the first element of each list.
	place []string
	// value is JSON, absent, namesNothing or oddText.
	value string
}

const (
	absent       = "absent"
	namesNothing = "an ID that names nothing"
	// oddText is no plausible ID, and new each time.
	oddText = "odd text"
	// aNumber is no experiment's ID.
	aNumber = "987654"
)

func (m mutation) String() string {
	if m.place == nil {
		return "as it is"
	}
	return fmt.Sprintf("with %s as %s", strings.Join(m.place, "."), m.value)
}

var (
	textMutations = []string{absent, namesNothing, `""`, oddText}
	typeMutations = []string{`null`, aNumber, `true`, `["x"]`, `[987654]`, `{"a":"b"}`}
)

// mutationsOf returns those of each top-level field of a sample, and of each nested one that is a ref.
func mutationsOf(row *table.Row, fields string) []mutation {
	sample, _ := jsontree.Parse(strings.ReplaceAll(fields, "\n", ""))
	var places [][]string
	for _, member := range sample.Members() {
		if member.Key != "span" && member.Key != "body" {
			places = append(places, []string{member.Key})
		}
	}
	for _, ref := range row.Refs {
		if place := strings.Split(strings.ReplaceAll(ref.Field, "[]", ""), "."); len(place) > 1 && len(valuesAt(fields, ref.Field)) > 0 {
			places = append(places, place)
		}
	}
	mutations := []mutation{{}}
	for _, place := range places {
		values := textMutations
		switch {
		case strings.HasPrefix(place[0], "{"): // Without it, the path is another route's.
			values = []string{namesNothing, oddText}
		case row.Method != http.MethodGet && row.Body != table.Stream && !strings.HasPrefix(place[0], "header:"):
			values = slices.Concat(textMutations, typeMutations)
		}
		for _, value := range values {
			mutations = append(mutations, mutation{place, value})
		}
	}
	return mutations
}

// apply returns the fields after the mutation, and whether it has changed them.
func (m mutation) apply(fields string) (string, bool) {
	if m.place == nil {
		return fields, true
	}
	root, _ := jsontree.Parse(fields)
	parent, key := root, m.place[len(m.place)-1]
	for _, step := range m.place[:len(m.place)-1] {
		if parent = parent.Get(step); parent.Kind() == jsontree.Array {
			parent = parent.Items()[0]
		}
	}
	old := parent.Get(key)
	before := string(old.Bytes())
	switch m.value {
	case absent:
		parent.Delete(key)
	case namesNothing:
		for _, item := range append(old.Items(), old) {
			if item.Kind() == jsontree.String && (randomPart.MatchString(item.Text()) || strings.Contains(strings.ToLower(key), "experiment")) {
				item.SetText(likeButMissing(item.Text()))
			}
		}
	case oddText:
		// With a leading digit, MLflow's parser of filters would cut it up differently.
		parent.Set(key, jsontree.NewString("odd a"+randomHex(16)))
	case aNumber:
		if old.Kind() != jsontree.Number { // MLflow would make that many parts of an upload.
			parent.Set(key, jsontree.NewLiteral(m.value))
		}
	default:
		parent.Set(key, jsontree.NewLiteral(m.value))
	}
	return string(root.Bytes()), m.value == absent || string(parent.Get(key).Bytes()) != before
}
