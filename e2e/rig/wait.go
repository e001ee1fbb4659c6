package rig

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A Waiter polls for a condition. Unlike testify's Eventually it starts no goroutine, so the
// condition may fail the test.
type Waiter struct {
	// Timeout only ends a wait that has failed. No test should depend on anything being quick.
	Timeout  time.Duration
	Interval time.Duration
}

// Poll reports whether done became true in time.
func (w Waiter) Poll(done func() bool) bool {
	for deadline := time.Now().Add(w.Timeout); !done(); time.Sleep(w.Interval) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// Until fails the test unless done becomes true in time.
func (w Waiter) Until(t testing.TB, what string, done func() bool) {
	t.Helper()
	require.True(t, w.Poll(done), "gave up waiting until %s", what)
}
