package jsontree_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/jsontree"
)

func TestReplacer(t *testing.T) {
	// @ is replaced, and # is not.
	for _, text := range []string{
		`{"id":"@"}`, `{"id": @, "a": "#"}`, "{\n \"id\" : \"@\"\n}", `{"id":["@","5","@"],"#":"#"}`, `{"id":"5","#":["#"]}`,
		`{"a":[{"id":"@"},{"id":"#1"},{"id":"1#"},{"id":"# and more, #"},{"id":#1}]}`, `{"id":{"a":"#"},"b":[#]}`,
		`{"tags":{"id":"#","a":[{"id":"#"}],"b":"}"},"id":"@"}`, `{"tags":"x","a":{"id":"@"}}`, `{"tags":[],"id":"@"}`,
		`{"a":"\"id\":\"#\"","b":"\\","id":"@"}`, `{"a":"id","b":"#"}`, `{"id":"\"#"}`,
	} {
		given := strings.NewReplacer("@", "123", "#", "123").Replace(text)
		want := strings.NewReplacer(`"@"`, `"0"  `, "@", "0  ", "#", "123").Replace(text)
		for size := 1; size <= len(given); size++ {
			var got strings.Builder
			r := jsontree.Replacer{To: &got, Old: "123", New: "0", Keys: []string{"id"}, Skip: []string{"tags"}}
			for piece := range slices.Chunk([]byte(given), size) {
				n, err := r.Write(piece)
				require.NoError(t, err)
				require.Len(t, piece, n)
			}
			assert.Equal(t, want, got.String(), "in pieces of %d", size)
		}
	}
}
