package jsontree_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/jsontree"
)

func TestDropper(t *testing.T) {
	for text, want := range map[string]string{
		`{"tags" : [{"tags":"}]\","}, 1], "a":1}`: `{"tags" :null, "a":1}`,
		`{"a":[{"tags":"\\"},{"tags":{}}]}`:       `{"a":[{"tags":null},{"tags":null}]}`,
		`{"a":"tags","b":"\"tags\":1","tags2":2}`: `{"a":"tags","b":"\"tags\":1","tags2":2}`,
	} {
		for size := 1; size <= len(text); size++ {
			var got strings.Builder
			dropper := jsontree.Dropper{To: &got, Keys: []string{"tags"}}
			for piece := range slices.Chunk([]byte(text), size) {
				_, err := dropper.Write(piece)
				require.NoError(t, err)
			}
			assert.Equal(t, want, got.String(), "in pieces of %d", size)
		}
	}
}
