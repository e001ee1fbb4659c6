package isolation

import (
	"slices"

	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// A tagList is an object's tags. MLflow writes them in three shapes: a list of keys and
// values, an object (traces), or a string that holds such an object (datasets).
type tagList []jsontree.Member

func newTag(key, value string) jsontree.Member {
	return jsontree.Member{Key: key, Value: jsontree.NewString(value)}
}

// get returns the value of key, or nil. Of two, the last counts, as it does for MLflow.
func (tags tagList) get(key string) *jsontree.Value {
	for _, tag := range slices.Backward(tags) {
		if tag.Key == key {
			return tag.Value
		}
	}
	return nil
}

func (tags tagList) text(key string) string { return tags.get(key).Text() }

func (tags tagList) has(key string) bool {
	return slices.ContainsFunc(tags, func(tag jsontree.Member) bool { return tag.Key == key })
}

// storedTags returns the tags of an object in a response.
func storedTags(stored *jsontree.Value) tagList {
	tags := stored.Get("tags")
	if tags.Kind() == jsontree.String {
		tags, _ = jsontree.ParseResponse(tags.Text())
		return tags.Members()
	}
	if tags.Kind() == jsontree.Object {
		return tags.Members()
	}
	list := make(tagList, len(tags.Members()))
	for i, tag := range tags.Members() {
		list[i] = jsontree.Member{Key: tag.Value.Get("key").Text(), Value: tag.Value.Get("value")}
	}
	return list
}

// readTags returns the tags that a request gives an object.
func readTags(tags *jsontree.Value, of table.Kind) (tagList, error) {
	if of == table.Dataset && tags.Kind() == jsontree.String {
		if tags.Text() == "" {
			return nil, nil
		}
		var err error
		if tags, err = jsontree.Parse(tags.Text()); err != nil {
			return nil, refusal.Invalid("A dataset's tags are not a JSON object: %v.", err)
		}
	}
	switch kind := tags.Kind(); {
	case kind == jsontree.Null:
		return nil, nil
	case kind == jsontree.Object && (of == table.Dataset || of == table.Trace):
		return tags.Members(), nil
	case kind != jsontree.Array || of == table.Dataset:
		return nil, message.WrongType("tags", tags)
	}
	var list tagList
	for _, tag := range tags.Items() {
		if tag.Get("key").Kind() != jsontree.String {
			return nil, refusal.Invalid(`Each tag must be an object with a string for its "key".`)
		}
		key := tag.Get("key").Text()
		if err := checkLength(table.SetTag, "key", key); err != nil {
			return nil, err
		}
		list = append(list, jsontree.Member{Key: key, Value: tag.Get("value")})
	}
	return list, nil
}

// encode returns the tags in one of the three shapes.
func (tags tagList) encode(shape jsontree.Kind) *jsontree.Value {
	switch shape {
	case jsontree.Object:
		return jsontree.NewObject(tags...)
	case jsontree.String:
		return jsontree.NewString(string(jsontree.NewObject(tags...).Bytes()))
	}
	items := make([]*jsontree.Value, len(tags))
	for i, tag := range tags {
		items[i] = fields("key", tag.Key)
		if tag.Value != nil {
			items[i].Set("value", tag.Value)
		}
	}
	return jsontree.NewArray(items...)
}
