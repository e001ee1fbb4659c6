package ssar

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/url"
	"strconv"
	"time"
)

const (
	// A quiet watch looks like a stalled one. So the API server is asked to end each request
	// after streamTime, and a request that it has not ended after stallTime has stalled.
	streamTime = 5 * time.Second
	stallTime  = streamTime + 2*time.Second
	// minStreamTime keeps a server that ends each request at once from passing for a healthy one.
	minStreamTime = time.Second
	// reconnectTime is how long a view is trusted between two requests. The second one
	// delivers what changed in between.
	reconnectTime = 500 * time.Millisecond
)

var errStalled = errors.New("the connection has stalled")

// A stream applies the changes of one collection to a view.
type stream struct {
	client *Client
	of     collection
	view   *view
	// version is the resource version that the view has reached.
	version string
}

// follow makes one watch request. It returns nil if the API server ends it in the usual way.
func (s *stream) follow(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(s.client.timeout, func() { cancel(errStalled) })
	defer watchdog.Stop()

	query := url.Values{
		"watch": {"true"}, "resourceVersion": {s.version}, "allowWatchBookmarks": {"true"},
		"timeoutSeconds": {strconv.Itoa(int(streamTime.Seconds()))},
	}
	sent := time.Now()
	body, err := s.client.open(ctx, call{path: s.of.path + "?" + query.Encode()})
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	defer body.Close()
	watchdog.Reset(stallTime)
	s.view.trust(s.of, stallTime)

	if err := s.applyEvents(body); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	if time.Since(sent) < minStreamTime {
		return errors.New("the API server ended the watch at once")
	}
	s.view.trust(s.of, reconnectTime)
	return nil
}

func (s *stream) applyEvents(body io.Reader) error {
	for events := json.NewDecoder(body); ; {
		var event struct {
			Type   string `json:"type"`
			Object struct {
				object
				Code int `json:"code"` // of an ERROR
			} `json:"object"`
		}
		if err := events.Decode(&event); err == io.EOF { // A wrapped EOF is a lost connection.
			return nil
		} else if err != nil {
			return err
		}
		switch event.Type {
		case "ADDED", "MODIFIED", "DELETED":
			s.view.apply(s.of, event.Object.object, event.Type == "DELETED")
		case "BOOKMARK":
		case "ERROR":
			return &statusError{code: event.Object.Code}
		default:
			return errors.New("the API server sent an unknown type of event")
		}
		if s.version = event.Object.Metadata.ResourceVersion; s.version == "" {
			return errors.New("the API server sent an event with no resource version")
		}
	}
}
