package routes

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	commonpb "go.opentelemetry.io/proto/otlp/common/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/mlgate/mlgate/internal/table"
)

// A request is a call of one row.
type request struct {
	row *table.Row
	// fields is a JSON object. A key "{x}" is for the path, "header:X" is a header, "body" is
	// the body of a stream, and "span" is for [encodeSpan]. The rest go where the route takes them.
	fields string
	// prefix chooses a twin. If empty, it is the first that MLflow has.
	prefix             string
	account, namespace string
	// direct goes to MLflow, and not through the gate.
	direct bool
}

func (r request) String() string {
	return fmt.Sprintf("%s %s%s %s as %q in %q", r.row.Method, r.prefix, r.row.Path, r.fields, r.account, r.namespace)
}

type response struct {
	status int
	body   string
	// calls are what MLflow was sent for it.
	calls []string
}

func (r response) String() string { return fmt.Sprintf("%d %.1500s", r.status, r.body) }

// succeeded also looks into the body, where GraphQL puts its errors.
func (r response) succeeded() bool {
	return r.status/100 == 2 && !strings.Contains(strings.ReplaceAll(r.body, " ", ""), `"errors":[`)
}

// at returns the values at a place in the body.
func (r response) at(place string) []string { return valuesAt(r.body, place) }

// valuesAt returns the values at a place such as "a.b[].c" in a JSON document, as text.
func valuesAt(document, place string) []string {
	var value json.RawMessage
	if json.Unmarshal([]byte(document), &value) != nil || string(value) == "null" {
		return nil
	}
	var items []json.RawMessage
	if json.Unmarshal(value, &items) == nil {
		var found []string
		for _, item := range items {
			found = append(found, valuesAt(string(item), place)...)
		}
		return found
	}
	if place == "" {
		text := string(value)
		_ = json.Unmarshal(value, &text) // What is no string stays JSON.
		return []string{text}
	}
	var members map[string]json.RawMessage
	_ = json.Unmarshal(value, &members) // What is no object has none.
	key, rest, _ := strings.Cut(place, ".")
	return valuesAt(string(members[strings.TrimSuffix(key, "[]")]), rest)
}

func (s *site) send(t *testing.T, r request) response {
	t.Helper()
	return do(t, s.build(t, r))
}

func do(t *testing.T, req *http.Request) response {
	t.Helper()
	resp, err := http.DefaultClient.Do(req)
	require.NoError(t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	require.NoError(t, err)
	return response{status: resp.StatusCode, body: string(body)}
}

func (s *site) build(t *testing.T, r request) *http.Request {
	t.Helper()
	path, query, header := r.row.Path, url.Values{}, http.Header{"Content-Type": {"application/json"}}
	if !strings.HasPrefix(path, "/") {
		path = cmp.Or(r.prefix, append(s.surface.prefixes(r.row.Name()), "/api/")[0]) + path
	}
	inQuery := r.row.Method == http.MethodGet || r.row.Body == table.Stream
	var body []byte
	var members []string

	// A decoder, since the order of fields matters to MLflow.
	fields := json.NewDecoder(bytes.NewReader([]byte(cmp.Or(r.fields, "{}"))))
	_, err := fields.Token()
	require.NoError(t, err, r)
	for fields.More() {
		token, err := fields.Token()
		require.NoError(t, err, r)
		var value json.RawMessage
		require.NoError(t, fields.Decode(&value), r)
		key, texts := fmt.Sprint(token), valuesAt(string(value), "")
		switch {
		case strings.HasPrefix(key, "{"):
			path = strings.NewReplacer(key, texts[0], strings.TrimSuffix(key, "}")+"...}", texts[0]).Replace(path)
		case strings.HasPrefix(key, "header:"):
			header.Set(strings.TrimPrefix(key, "header:"), texts[0])
		case key == "span":
			header.Set("Content-Type", "application/x-protobuf")
			body = encodeSpan(t, value)
		case key == "body":
			body = []byte(texts[0])
		case inQuery:
			query[key] = texts
		default:
			members = append(members, strconv.Quote(key)+":"+string(value))
		}
	}
	if !inQuery && body == nil {
		body = []byte("{" + strings.Join(members, ",") + "}")
	}
	require.NotContains(t, path, "{", "%v leaves out a part of its path", r)

	base := s.gate.URL
	if r.direct {
		base = s.mlflow.URL
	}
	address := url.URL{Path: path, RawQuery: query.Encode()}
	req, err := http.NewRequestWithContext(t.Context(), r.row.Method, base+address.RequestURI(), bytes.NewReader(body))
	require.NoError(t, err)
	req.Header = header
	if r.account != "" {
		req.Header.Set("Authorization", "Bearer "+s.tokens[r.account])
	}
	if r.namespace != "" && (!r.direct || s.workspaces) {
		req.Header.Set("X-Mlflow-Workspace", r.namespace)
	}
	return req
}

// encodeSpan returns an OTLP request with one span, which may have one attribute.
func encodeSpan(t *testing.T, fields json.RawMessage) []byte {
	t.Helper()
	var given struct{ Trace, Name, Key, Value string }
	require.NoError(t, json.Unmarshal(fields, &given))
	traceID, err := hex.DecodeString(given.Trace)
	require.NoError(t, err)
	span := &tracepb.Span{TraceId: traceID, SpanId: traceID[:8], Name: given.Name, StartTimeUnixNano: 1e18, EndTimeUnixNano: 1e18 + 1e9}
	if given.Key != "" {
		span.Attributes = []*commonpb.KeyValue{
			{Key: given.Key, Value: &commonpb.AnyValue{Value: &commonpb.AnyValue_StringValue{StringValue: given.Value}}},
		}
	}
	body, err := proto.Marshal(&tracepb.TracesData{
		ResourceSpans: []*tracepb.ResourceSpans{{ScopeSpans: []*tracepb.ScopeSpans{{Spans: []*tracepb.Span{span}}}}},
	})
	require.NoError(t, err)
	return body
}
