package otlp

import (
	"encoding/base64"
	"encoding/hex"
	"errors"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
)

func (b *Batch) readJSON(request *jsontree.Value) error {
	for _, key := range all(request, "resource_spans", "resource", "attributes", "key") {
		if err := b.add(b.TagKeys, key.Text()); err != nil {
			return err
		}
	}
	for _, span := range all(request, "resource_spans", "scope_spans", "spans") {
		if err := b.readJSONSpan(span); err != nil {
			return err
		}
	}
	return nil
}

func (b *Batch) readJSONSpan(span *jsontree.Value) error {
	ids := all(span, "trace_id")
	if len(ids) != 1 {
		return errors.New("a span must have one trace ID")
	}
	// OTLP's JSON has hex, and protobuf's has base64. Read the other way, either would be
	// far too long for a trace that exists.
	id, err := hex.DecodeString(ids[0].Text())
	if err != nil {
		id, err = base64.StdEncoding.DecodeString(ids[0].Text())
	}
	if err != nil {
		return errors.New("a trace ID is neither hex nor base64")
	}
	if err := b.addTrace(id); err != nil {
		return err
	}
	for _, attribute := range all(span, "attributes") {
		var text string
		if texts := all(attribute, "value", "string_value"); len(texts) == 1 {
			text = texts[0].Text()
		}
		if err := b.addSpanAttribute(attribute.Get("key").Text(), text); err != nil {
			return err
		}
	}
	return nil
}

// all returns the values at path, through lists and in both spellings.
func all(v *jsontree.Value, path ...string) []*jsontree.Value {
	var found []*jsontree.Value
	switch {
	case v.Kind() == jsontree.Array:
		for _, item := range v.Items() {
			found = append(found, all(item, path...)...)
		}
	case v.Kind() == jsontree.Null:
	case len(path) == 0:
		found = append(found, v)
	default:
		found = all(v.Get(path[0]), path[1:]...)
		if camel := table.Camel(path[0]); camel != path[0] {
			found = append(found, all(v.Get(camel), path[1:]...)...)
		}
	}
	return found
}
