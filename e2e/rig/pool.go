package rig

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"sync"
)

// PoolVariable holds the path of the socket on which a [Pool] lends its servers.
const PoolVariable = "MLGATE_TEST_POOL"

// A Pool lends MLflow servers to the tests of all packages, since emptying one costs far less than
// starting one. A loan lasts as long as its connection, so it also ends if a test crashes.
type Pool struct {
	mu   sync.Mutex
	idle map[MLflowVersion][]*pooledMLflow
}

type pooledMLflow struct {
	*MLflow
	empty func(context.Context) error
}

// A loan is a Pool's response to a version.
type loan struct {
	MLflow *MLflow
	Error  string
}

// Serve lends servers until ctx ends, and then stops them all.
func (p *Pool) Serve(ctx context.Context, listener net.Listener) (err error) {
	p.idle = map[MLflowVersion][]*pooledMLflow{}
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	var loans sync.WaitGroup
	for err == nil {
		var conn net.Conn
		if conn, err = listener.Accept(); err == nil {
			loans.Go(func() { p.lend(ctx, conn) })
		}
	}
	loans.Wait()
	if ctx.Err() != nil {
		err = nil
	}
	for _, servers := range p.idle {
		for _, server := range servers {
			err = errors.Join(err, server.Close())
		}
	}
	return err
}

// lend ignores errors of the connection: they mean that the test has ended.
func (p *Pool) lend(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var version MLflowVersion
	if json.NewDecoder(conn).Decode(&version) != nil {
		return
	}
	server, err := p.take(ctx, version)
	if err != nil {
		_ = json.NewEncoder(conn).Encode(loan{Error: err.Error()})
		return
	}
	_ = json.NewEncoder(conn).Encode(loan{MLflow: server.MLflow})
	_, _ = io.Copy(io.Discard, conn)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle[version] = append(p.idle[version], server)
}

// take returns a server with no data.
func (p *Pool) take(ctx context.Context, version MLflowVersion) (server *pooledMLflow, err error) {
	if server = p.takeIdle(version); server != nil {
		err = server.empty(ctx)
	} else {
		server = &pooledMLflow{}
		if server.MLflow, err = LaunchMLflow(ctx, MLflowConfig{Version: version}); err != nil {
			return nil, err
		}
		server.empty, err = server.server.Snapshot()
	}
	if err != nil {
		return nil, errors.Join(err, server.Close())
	}
	return server, nil
}

func (p *Pool) takeIdle(version MLflowVersion) (server *pooledMLflow) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if idle := p.idle[version]; len(idle) > 0 {
		server, p.idle[version] = idle[0], idle[1:]
	}
	return server
}

func borrowFrom(ctx context.Context, socket string, version MLflowVersion) (*MLflow, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return nil, err
	}
	var got loan
	if err = json.NewEncoder(conn).Encode(version); err == nil {
		err = json.NewDecoder(conn).Decode(&got)
	}
	if got.Error != "" {
		err = errors.New(got.Error)
	}
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	got.MLflow.giveBack = sync.OnceValue(func() error {
		// The pool closes its end once it can lend the server again.
		err := conn.(*net.UnixConn).CloseWrite()
		_, copyErr := io.Copy(io.Discard, conn)
		return errors.Join(err, copyErr, conn.Close())
	})
	return got.MLflow, nil
}
