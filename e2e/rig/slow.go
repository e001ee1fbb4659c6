//go:build slow

package rig

// Slow reports whether the tests were built with the tag "slow", as "make test-all" builds them.
const Slow = true
