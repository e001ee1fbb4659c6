package ssar

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/mlgate/mlgate/internal/refusal"
)

var (
	watched = [...]collection{namespaces, roles, roleBindings, clusterRoles, clusterRoleBindings}

	watchBackoff = wait.Backoff{Duration: 500 * time.Millisecond, Factor: 2, Jitter: 0.5, Cap: 20 * time.Second, Steps: math.MaxInt}
)

// A watcher keeps a [view] of the cluster, and starts a new one after any failure.
//
// It does not use client-go's informers. They retry in silence and cannot say whether they are
// up to date, which is what decides whether a cached decision may be used.
type watcher struct {
	client   *Client
	lifetime time.Duration // of a decision
	logger   *slog.Logger

	view   atomic.Pointer[view] // nil while the watch is broken
	cancel context.CancelFunc
	done   chan struct{}
}

func startWatcher(client *Client, lifetime time.Duration, logger *slog.Logger) *watcher {
	ctx, cancel := context.WithCancel(context.Background())
	w := &watcher{client: client, lifetime: lifetime, logger: logger, cancel: cancel, done: make(chan struct{})}
	go w.run(ctx)
	return w
}

func (w *watcher) stop() {
	w.cancel()
	<-w.done
}

// read calls f with an up-to-date view, and reports whether there is one. A nil watcher has none.
func (w *watcher) read(f func(*view)) bool {
	if w == nil {
		return false
	}
	v := w.view.Load()
	return v != nil && v.read(func() { f(v) })
}

func (w *watcher) run(ctx context.Context) {
	defer close(w.done)
	broken, backoff := false, watchBackoff
	for {
		err := w.watchAll(ctx, func() {
			if broken {
				w.logger.Info("the watch of Kubernetes RBAC has recovered")
			}
			broken, backoff = false, watchBackoff
		})
		if ctx.Err() != nil {
			return
		}
		if !broken {
			w.logger.Warn("the watch of Kubernetes RBAC is broken, so every request is reviewed", "error", err)
		}
		broken = true
		select {
		case <-time.After(backoff.Step()):
		case <-ctx.Done():
			return
		}
	}
}

// watchAll keeps one view until the watch of any collection fails. It calls healthy once each
// has lasted a whole request, so that a watch which keeps failing does not count as recovered.
func (w *watcher) watchAll(ctx context.Context, healthy func()) error {
	v := newView(w.lifetime)
	w.view.Store(v)
	defer w.view.Store(nil)

	var lasted atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for _, of := range watched {
		group.Go(func() (err error) {
			defer refusal.Recover(&err) // The transport may be an embedder's.
			s := stream{client: w.client, of: of, view: v}
			if s.version, err = w.client.list(ctx, of, func(o object) { v.apply(of, o, false) }); err != nil {
				return fmt.Errorf("listing %ss: %w", of.kind, err)
			}
			for first := true; ; first = false {
				if err := s.follow(ctx); err != nil {
					return fmt.Errorf("watching %ss: %w", of.kind, err)
				}
				if first && lasted.Add(1) == int64(len(watched)) {
					healthy()
				}
			}
		})
	}
	return group.Wait()
}
