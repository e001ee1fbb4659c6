package otlp

import "google.golang.org/protobuf/encoding/protowire"

// Field numbers from opentelemetry-proto. Reading the wire directly skips the spans'
// payloads, and keeps gRPC out of the library.
const (
	requestResourceSpans = 1
	resourceSpansSource  = 1
	resourceSpansScopes  = 2
	resourceAttributes   = 1
	scopeSpans           = 2
	spanTraceID          = 1
	spanAttributes       = 9
	attributeKey         = 1
	attributeValue       = 2
	valueString          = 1
)

func (b *Batch) readProto() error {
	const from = requestResourceSpans
	err := each(b.Body, func(key []byte) error { return b.add(b.TagKeys, string(key)) },
		from, resourceSpansSource, resourceAttributes, attributeKey)
	if err != nil {
		return err
	}
	return each(b.Body, b.readProtoSpan, from, resourceSpansScopes, scopeSpans)
}

func (b *Batch) readProtoSpan(span []byte) error {
	id, err := last(span, spanTraceID)
	if err == nil {
		err = b.addTrace(id)
	}
	if err != nil {
		return err
	}
	return each(span, func(attribute []byte) error {
		key, err := last(attribute, attributeKey)
		if err != nil {
			return err
		}
		var text []byte
		if string(key) == traceIDAttribute {
			if text, err = last(attribute, attributeValue, valueString); err != nil {
				return err
			}
		}
		return b.addSpanAttribute(string(key), string(text))
	}, spanAttributes)
}

// last returns the value that counts where a field is repeated on the wire.
func last(msg []byte, path ...protowire.Number) (found []byte, err error) {
	err = each(msg, func(value []byte) error { found = value; return nil }, path...)
	return found, err
}

// each visits every length-delimited field at path.
func each(msg []byte, visit func([]byte) error, path ...protowire.Number) error {
	if len(path) == 0 {
		return visit(msg)
	}
	for len(msg) > 0 {
		number, kind, length := protowire.ConsumeField(msg)
		if length < 0 {
			return protowire.ParseError(length)
		}
		if number == path[0] && kind == protowire.BytesType {
			_, _, tagLength := protowire.ConsumeTag(msg)
			value, _ := protowire.ConsumeBytes(msg[tagLength:])
			if err := each(value, visit, path[1:]...); err != nil {
				return err
			}
		}
		msg = msg[length:]
	}
	return nil
}
