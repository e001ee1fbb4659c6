// Package otlp finds what a batch of OpenTelemetry spans would write to in MLflow.
package otlp

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/refusal"
)

const (
	// Some versions of MLflow let this attribute of a span override its trace.
	traceIDAttribute = "mlflow.traceRequestId"
	tagPrefix        = "mlflow.traceTag."
	traceIDBytes     = 16
)

// A Batch is an export request.
type Batch struct {
	// Body is the request's, decompressed, and MediaType says how it is encoded.
	Body      []byte
	MediaType string
	// Traces are the IDs, in MLflow's spelling, of the traces that the spans join.
	Traces map[string]bool
	// TagKeys are the attributes that can become tags of those traces.
	TagKeys map[string]bool
}

// Read reads the body of r. The limits are on what it decompresses to.
func Read(r *http.Request, limits message.Limits) (*Batch, error) {
	plain, length, err := decompress(r)
	if err != nil {
		return nil, refusal.Invalid("The spans cannot be decompressed: %v.", err)
	}
	body, err := limits.ReadBody(plain, length)
	if err != nil {
		return nil, err
	}
	b := &Batch{Body: []byte(body), Traces: map[string]bool{}, TagKeys: map[string]bool{}}
	switch b.MediaType, _, _ = mime.ParseMediaType(r.Header.Get("Content-Type")); b.MediaType {
	case "application/x-protobuf":
		err = b.readProto()
	case "application/json":
		var request *jsontree.Value
		if request, err = jsontree.Parse(strings.TrimPrefix(body, "\uFEFF")); err == nil {
			if err := limits.ReserveValues(request, len(body)); err != nil {
				return nil, err
			}
			err = b.readJSON(request)
		}
	default:
		return nil, refusal.Invalid("Send spans as application/x-protobuf or application/json.")
	}
	if err != nil {
		return nil, refusal.Invalid("The body is not an OTLP export request: %v.", err)
	}
	const bytesPerName = 128
	return b, limits.Memory.Take(bytesPerName * int64(len(b.Traces)+len(b.TagKeys)))
}

// decompress returns the plain body of r, and its length if that is known.
func decompress(r *http.Request) (plain io.Reader, length int64, err error) {
	switch coding := r.Header.Get("Content-Encoding"); strings.ToLower(coding) {
	case "", "identity":
		return r.Body, r.ContentLength, nil
	case "gzip":
		plain, err = gzip.NewReader(r.Body)
	case "deflate":
		// Exporters differ on whether deflate has zlib's header.
		body := bufio.NewReader(r.Body)
		if header, _ := body.Peek(2); len(header) == 2 && header[0]&0x0F == 8 && binary.BigEndian.Uint16(header)%31 == 0 {
			plain, err = zlib.NewReader(body)
		} else {
			plain = flate.NewReader(body)
		}
	default:
		err = fmt.Errorf("the Content-Encoding %.40q is neither gzip nor deflate", coding)
	}
	return plain, -1, err
}

// maxNames keeps a body of tiny spans from growing into a huge set.
const maxNames = 100_000

func (b *Batch) add(set map[string]bool, name string) error {
	if set[name] = true; len(set) > maxNames {
		return fmt.Errorf("it is over the limit of %d different traces or tags", maxNames)
	}
	return nil
}

func (b *Batch) addTrace(id []byte) error {
	if len(id) != traceIDBytes {
		return fmt.Errorf("a trace ID has %d bytes, not %d", len(id), traceIDBytes)
	}
	return b.add(b.Traces, "tr-"+hex.EncodeToString(id))
}

func (b *Batch) addSpanAttribute(key, text string) error {
	if tag, ok := strings.CutPrefix(key, tagPrefix); ok {
		return b.add(b.TagKeys, tag)
	}
	if key != traceIDAttribute {
		return nil
	}
	// MLflow's own SDK encodes attributes as JSON.
	_ = json.Unmarshal([]byte(text), &text)
	return b.add(b.Traces, text)
}
