package jsontree_test

import (
	"encoding/json"
	"slices"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/jsontree"
)

func findAll(text string, pieceSize int, path ...string) (found []string) {
	f, object := jsontree.Finder{Path: path}, ""
	for piece := range slices.Chunk([]byte(text), pieceSize) {
		for len(piece) > 0 {
			wasInside := f.Inside()
			n := f.Next(piece)
			if wasInside {
				if object += string(piece[:n]); !f.Inside() {
					found, object = append(found, object), ""
				}
			}
			piece = piece[n:]
		}
	}
	return found
}

func TestFinder(t *testing.T) {
	const text = `{"x": {"runs": [{"info": {"no": 1}}]}, "runs": [
		{"info": {"a": "}\"{\\", "info": {"b": [{}]}}, "data": {"info": {"no": 2}}},
		{"note": "\"info\": {\"no\": 3}", "other": {"no": 4}, "info": {}},
		{"infos": {"no": 5}}
	], "info": {"no": 6}, "later": [{"info": {"no": 7}}]}`
	for pieceSize := 1; pieceSize <= len(text); pieceSize++ {
		assert.Equal(t, []string{`{"a": "}\"{\\", "info": {"b": [{}]}}`, `{}`}, findAll(text, pieceSize, "runs", "info"))
	}
}

func FuzzStringsAgreeWithPackageJSON(f *testing.F) {
	for _, seed := range []string{`a\/\b\f\n\r\t\"\\`, `\u00e9\ud83d\ude00`, `\ud83d\u0041\ude00\ud83d`, "é\u2028", `\u0000\u001f`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		var written string
		require.NoError(t, json.Unmarshal(jsontree.NewString(content).Bytes(), &written))
		assert.Equal(t, string([]rune(content)), written)

		var want string
		if quoted := `"` + content + `"`; utf8.ValidString(content) && json.Unmarshal([]byte(quoted), &want) == nil {
			got, err := jsontree.ParseResponse(quoted)
			require.NoError(t, err)
			assert.Equal(t, want, got.Text())
		}
	})
}
