package isolation_test

import (
	"bytes"
	"compress/gzip"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mlgate/mlgate/isolation"
)

func wire(number protowire.Number, parts ...string) string {
	return string(protowire.AppendString(protowire.AppendTag(nil, number, protowire.BytesType), strings.Join(parts, "")))
}

func protoSpan(traceByte string, attribute ...string) string {
	span := wire(1, strings.Repeat(traceByte, 16))
	if len(attribute) > 0 {
		span += wire(9, wire(1, attribute[0]), wire(2, wire(1, attribute[1])))
	}
	return wire(1, wire(2, wire(2, span)))
}

func gzipped(t *testing.T, text string) string {
	t.Helper()
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, err := z.Write([]byte(text))
	require.NoError(t, err)
	require.NoError(t, z.Close())
	return b.String()
}

func TestSpansCannotJoinAnotherNamespacesTrace(t *testing.T) {
	w := newWorld(t, isolation.Config{MaxBodyBytes: 10_000})
	proto := []string{"X-Mlflow-Experiment-Id", "0", "Content-Type", "application/x-protobuf"}
	compressed := append([]string{"Content-Encoding", "gzip"}, proto...)
	json := []string{"X-Mlflow-Experiment-Id", "1", "Content-Type", "application/json; charset=utf-8"}
	const export = "POST /v1/traces "

	require.Equal(t, http.StatusOK, w.do(export+gzipped(t, protoSpan("c")), compressed...).Code)
	assert.Equal(t, "/v1/traces "+protoSpan("c"), w.sent)
	assert.Equal(t, "7", w.passed.Header.Get("X-Mlflow-Experiment-Id"))
	assert.Empty(t, w.passed.Header.Get("Content-Encoding"))

	w.refuses(export+protoSpan("c")+protoSpan("\xbb"), http.StatusBadRequest, "cannot be used", proto...)
	w.refuses(export+protoSpan("c", "mlflow.traceRequestId", `"`+theirTrace+`"`), http.StatusBadRequest, "cannot be used", proto...)
	w.refuses(export+protoSpan("c", "mlflow.traceTag.mlflow.artifactLocation", "x"), http.StatusBadRequest, "is reserved", proto...)
	w.refuses(export+protoSpan("cc"), http.StatusBadRequest, "32 bytes", proto...)
	w.refuses(export+protoSpan("c")[:9], http.StatusBadRequest, "not an OTLP", proto...)
	w.refuses(export+gzipped(t, strings.Repeat("x", 20_000)), http.StatusRequestEntityTooLarge, "limit of 10000", compressed...)
	w.refuses(export+`{"resourceSpans":[{"scope_spans":[{"spans":[{"traceId":"`+strings.ToUpper(theirRun)+`"}]}]}]}`, http.StatusBadRequest, "cannot be used", json...)
	w.refuses(export+"{}", http.StatusNotFound, theirRun, append(json, "X-Mlflow-Run-Id", theirRun)...)
	w.refuses(export+"{}", http.StatusBadRequest, "given twice", append(json, "X-Mlflow-Experiment-Id", "2")...)
}
