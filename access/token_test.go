package access_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/access"
)

func TestTokenNeverPrints(t *testing.T) {
	const secret = "hunter2"
	token := access.NewToken(secret)
	require.Equal(t, secret, token.Reveal())
	id := access.Identity{User: "ada", Token: token}

	for name, holder := range map[string]any{
		"token":            token,
		"pointer":          &token,
		"identity":         id,
		"identity pointer": &id,
		"unexported field": struct{ id access.Identity }{id},
		"collections":      map[string][]access.Token{"tokens": {token}},
	} {
		var out bytes.Buffer
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d", "%p", "%t"} {
			fmt.Fprintf(&out, verb+"\n", holder)
		}
		require.NoError(t, json.NewEncoder(&out).Encode(holder))
		slog.New(slog.NewTextHandler(&out, nil)).Info("text", "value", holder)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("json", "value", holder)

		assert.NotContains(t, out.String(), secret, name)
		assert.NotContains(t, out.String(), hex.EncodeToString([]byte(secret)), name)
	}
}

func TestAnEmptyTokenIsZero(t *testing.T) {
	assert.True(t, access.NewToken("").IsZero())
	assert.Empty(t, access.Token{}.Reveal())
	assert.False(t, access.NewToken("x").IsZero())
}
