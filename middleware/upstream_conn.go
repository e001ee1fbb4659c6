package middleware

import (
	"context"
	"net"
	"sync"
	"time"
)

// earlyResponseWait is how long a failed write waits for the response to be read.
const earlyResponseWait = time.Second

func dialUpstream(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: 10 * time.Second}).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	done := make(chan struct{})
	return &upstreamConn{Conn: conn, readsDone: done, endReads: sync.OnceFunc(func() { close(done) })}, nil
}

// An upstreamConn reports a failed write only once reading has ended. MLflow may answer an
// upload with an error and close the connection, and [net/http.Transport] would then
// often return the write's error and drop the response that explains it.
type upstreamConn struct {
	net.Conn
	readsDone <-chan struct{}
	endReads  func()
}

func (c *upstreamConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	if err != nil {
		select {
		case <-c.readsDone:
		case <-time.After(earlyResponseWait):
		}
	}
	return n, err
}

func (c *upstreamConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if err != nil {
		c.endReads()
	}
	return n, err
}

func (c *upstreamConn) Close() error {
	c.endReads()
	return c.Conn.Close()
}
