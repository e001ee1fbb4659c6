package account_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/account"
)

func TestParseAddress(t *testing.T) {
	for text, want := range map[string][2]string{
		"https://h.test":                     {"https://h.test", ""},
		"HTTPS://H.test:443/":                {"https://h.test", ""},
		"https://h.test:8443/ns/a":           {"https://h.test:8443", "a"},
		"https://h.test/m/l/ns/a/#/runs/1%":  {"https://h.test/m/l", "a"},
		"https://h.test/m/?ns=a&x=1#/a?ns=b": {"https://h.test/m", "a"},
		"https://h.test/ns/ns/ns":            {"https://h.test/ns", "ns"},
		"http://localhost:5000/ns/a?ns=a":    {"http://localhost:5000", "a"},
		"http://127.0.0.1":                   {"http://127.0.0.1", ""},
		"http://[::1]:80/a%20b":              {"http://[::1]/a%20b", ""},
	} {
		got, err := account.ParseAddress(text)
		assert.NoError(t, err, text)
		assert.Equal(t, account.Address{Root: want[0], Namespace: want[1]}, got, text)
	}
	for text, want := range map[string]string{
		"":                          "want a tracking URI",
		"h.test/ns/a":               "want a tracking URI",
		"file://h.test/a":           "want a tracking URI",
		"https://u:secret@h.test:x": "want a tracking URI",
		"https://u:secret@h.test":   "leave out the user name",
		"http://h.test":             "use https",
		"http://localhost.h.test":   "use https",
		"https://h.test/ns/":        "lower-case",
		"https://h.test/?ns=A":      "lower-case",
		"https://h.test/ns/a?ns=b":  "two different",
	} {
		_, err := account.ParseAddress(text)
		if assert.ErrorContains(t, err, want, text) {
			assert.NotContains(t, err.Error(), "secret")
		}
	}
}

func TestWellFormed(t *testing.T) {
	for length, want := range map[int]bool{0: false, 59: false, 60: true, 8000: true, 8001: false} {
		assert.Equal(t, want, account.WellFormed("mlgate_pc1_"+strings.Repeat("a", length)), length)
	}
	good := "mlgate_pc1_" + strings.Repeat("aZ0_-", 20)
	assert.True(t, account.WellFormed(good))
	for _, text := range []string{"x" + good, good + "\n", good + "%", good[1:]} {
		assert.False(t, account.WellFormed(text), text)
	}
}
