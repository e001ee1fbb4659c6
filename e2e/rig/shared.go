package rig

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// A Shared is a costly part that the tests of a package share. The first test that needs it
// launches it, and [Main] closes it. It is safe for concurrent use.
type Shared[T io.Closer] struct {
	launch func(context.Context) (T, error)

	mu      sync.Mutex
	part    T
	running bool
}

// Share returns a part that is launched on first use. The context bounds only the start.
func Share[T io.Closer](launch func(context.Context) (T, error)) *Shared[T] {
	return &Shared[T]{launch: launch}
}

// ShareMLflow is [Share] for [BorrowMLflow].
func ShareMLflow(cfg MLflowConfig) *Shared[*MLflow] {
	return Share(func(ctx context.Context) (*MLflow, error) { return BorrowMLflow(ctx, cfg) })
}

// ShareChromium is [Share] for [LaunchChromium].
func ShareChromium() *Shared[*Chromium] {
	return Share(func(ctx context.Context) (*Chromium, error) { return LaunchChromium(ctx) })
}

// ShareKeycloak is [Share] for [LaunchKeycloak].
func ShareKeycloak() *Shared[*Keycloak] { return Share(LaunchKeycloak) }

// ShareProgram is [Share] for [BuildProgram].
func ShareProgram(pkg string) *Shared[*Program] {
	return Share(func(ctx context.Context) (*Program, error) { return BuildProgram(ctx, pkg) })
}

// Get returns the part, after launching it if it is not running.
func (s *Shared[T]) Get(t testing.TB) T {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.running {
		part, err := s.launch(t.Context())
		require.NoError(t, err)
		s.part, s.running = part, true
	}
	return s.part
}

// Close closes the part if it is running. The next Get launches a new one.
func (s *Shared[T]) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.running {
		return nil
	}
	s.running = false
	return s.part.Close()
}

// Main is the body of a TestMain: it runs the tests, closes what they shared, and exits.
func Main(m *testing.M, shared ...io.Closer) {
	code := m.Run()
	var err error
	for _, part := range shared {
		err = errors.Join(err, part.Close())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(code)
}
