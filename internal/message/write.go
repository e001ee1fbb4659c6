package message

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"net/url"
	"slices"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

// Write puts the message into out: its path, its query or body, and the headers that are refs.
func (m *Message) Write(out *http.Request) {
	path := m.request.URL.Path
	slices.SortFunc(m.params, func(a, b param) int { return cmp.Compare(b.start, a.start) })
	for _, p := range m.params {
		path = path[:p.start] + p.value.Text() + path[p.end:]
	}
	out.URL.Path = path
	for _, header := range m.headers {
		out.Header.Set(header.Key, header.Value.Text())
	}
	if m.inQuery {
		out.URL.RawQuery = encodeQuery(m.Fields)
		return
	}
	// MLflow stops reading at the first field that it cannot parse. What was checked goes
	// first, so that a bad field after it cannot make it vanish.
	for _, ref := range slices.Backward(m.row.Refs) {
		m.Fields.MoveFirst(ref.Alias)
		moveFirst(m.Fields, ref.Steps)
	}
	SetBody(out, "application/json", m.Fields.Bytes())
}

func moveFirst(object *jsontree.Value, steps []table.Step) {
	if len(steps) == 0 {
		return
	}
	object.MoveFirst(steps[0].Name)
	if len(steps) > 1 {
		for _, item := range asList(object.Get(steps[0].Name)) {
			moveFirst(item, steps[1:])
		}
	}
}

func encodeQuery(fields *jsontree.Value) string {
	query := url.Values{}
	for _, member := range fields.Members() {
		for _, item := range asList(member.Value) {
			if item.Kind() != jsontree.Null {
				query.Add(member.Key, item.Text())
			}
		}
	}
	return query.Encode()
}

// SetBody gives out a body.
func SetBody(out *http.Request, contentType string, body []byte) {
	out.Header.Set("Content-Type", contentType)
	out.ContentLength = int64(len(body))
	// With GetBody, the transport tries again if an idle connection turns out to be closed.
	out.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
	out.Body, _ = out.GetBody()
}
