// Package manifest reads Kubernetes objects from YAML and JSON files, and remembers where
// each came from so that errors can say.
package manifest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	kjson "sigs.k8s.io/json"
)

var kindPattern = regexp.MustCompile(`^[A-Za-z0-9-]+$`)

// An Object is one Kubernetes object, not yet decoded.
type Object struct {
	APIVersion string
	Kind       string
	JSON       []byte

	File string
	Line int
}

// Position returns the file and line at which o starts.
func (o Object) Position() string { return fmt.Sprintf("%s:%d", o.File, o.Line) }

// Decode fills v as the API server would. An unknown field is an error: ignoring a
// misspelt "resourceNames" would widen a rule.
func (o Object) Decode(v any) error {
	unknown, err := kjson.UnmarshalStrict(o.JSON, v)
	var mismatch *json.UnmarshalTypeError
	switch {
	case errors.As(err, &mismatch):
		return explain(mismatch)
	case err != nil:
		return err
	case len(unknown) > 0:
		return unknown[0]
	}
	return nil
}

func explain(err *json.UnmarshalTypeError) error {
	want := "a mapping"
	switch kind := err.Type.String(); {
	case kind == "string":
		want = "a string (put the value in quotes)"
	case strings.HasPrefix(kind, "[]"):
		want = "a list"
	case strings.Contains(kind, "int"), strings.Contains(kind, "bool"):
		return err
	}
	return fmt.Errorf("%s: found %s, want %s", err.Field, err.Value, want)
}

// Objects returns the objects in f, with Lists flattened. The text is UTF-8, or UTF-16
// with a byte-order mark.
func (f File) Objects() ([]Object, error) {
	var objects []Object
	decoder := yaml.NewDecoder(bytes.NewReader(f.Data))
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return objects, nil
		case err != nil:
			return nil, f.syntaxError(err)
		}
		root := document.Content[0]
		if root.ShortTag() == "!!null" {
			continue
		}
		keepText(root)
		found, err := flatten(root, f.defaults())
		if err != nil {
			return nil, err
		}
		objects = append(objects, found...)
	}
}

// defaults has the type that kustomize lets its own file leave out.
func (f File) defaults() Object {
	if name := filepath.Base(f.Name); name == "kustomization.yaml" || name == "kustomization.yml" {
		return Object{File: f.Name, APIVersion: "kustomize.config.k8s.io/v1beta1", Kind: "Kustomization"}
	}
	return Object{File: f.Name}
}

// syntaxError adds the line and the cure where the YAML library gives neither.
func (f File) syntaxError(err error) error {
	if bytes.HasPrefix(f.Data, []byte{0xFF, 0xFE}) || bytes.HasPrefix(f.Data, []byte{0xFE, 0xFF}) {
		return fmt.Errorf("%s: %w", f.Name, err) // UTF-16
	}
	for i, line := range bytes.Split(f.Data, []byte("\n")) {
		switch {
		case !utf8.Valid(line):
			return fmt.Errorf("%s:%d: this line is not UTF-8: save the file in that encoding", f.Name, i+1)
		case bytes.HasPrefix(line, []byte("```")):
			return fmt.Errorf("%s:%d: remove this Markdown fence", f.Name, i+1)
		case bytes.HasPrefix(line, []byte("\t")) && strings.Contains(err.Error(), fmt.Sprintf("line %d:", i+1)):
			return fmt.Errorf("%s:%d: YAML is indented with spaces, not tabs (%w)", f.Name, i+1, err)
		case bytes.Contains(line, []byte(":\u00a0")):
			return fmt.Errorf("%s:%d: a no-break space follows the colon: type a plain one", f.Name, i+1)
		}
	}
	return fmt.Errorf("%s: %w", f.Name, err)
}

// flatten returns the object at node, or its items. The items of a typed list, such as a
// RoleList, may leave their type to o.
func flatten(node *yaml.Node, o Object) ([]Object, error) {
	o.Line = node.Line
	fail := func(err error) ([]Object, error) { return nil, fmt.Errorf("%s: %w", o.Position(), err) }

	var value any
	if err := node.Decode(&value); err != nil {
		return fail(err)
	}
	fields, ok := value.(map[string]any)
	if !ok {
		return fail(errors.New("not a Kubernetes object: want a mapping with apiVersion and kind"))
	}
	if apiVersion, ok := fields["apiVersion"].(string); ok {
		o.APIVersion = apiVersion
	}
	if kind, ok := fields["kind"].(string); ok {
		o.Kind = kind
	}
	if o.APIVersion == "" || o.Kind == "" {
		return fail(errors.New("not a Kubernetes object: it needs both apiVersion and kind"))
	}
	if !kindPattern.MatchString(o.Kind) {
		return fail(fmt.Errorf("the kind %+q has more than plain letters, digits and hyphens", o.Kind))
	}

	itemKind, isList := strings.CutSuffix(o.Kind, "List")
	if _, hasItems := fields["items"]; !isList || !hasItems {
		var err error
		if o.JSON, err = json.Marshal(fields); err != nil {
			return fail(err)
		}
		return []Object{o}, nil
	}

	var list struct{ Items []yaml.Node }
	if err := node.Decode(&list); err != nil {
		return fail(errors.New("items is not a list"))
	}
	var objects []Object
	for i := range list.Items {
		found, err := flatten(&list.Items[i], Object{APIVersion: o.APIVersion, Kind: itemKind, File: o.File})
		if err != nil {
			return nil, err
		}
		objects = append(objects, found...)
	}
	return objects, nil
}

// keepText marks keys and dates as strings, which is what they are to Kubernetes.
func keepText(node *yaml.Node) {
	for i, child := range node.Content {
		isKey := node.Kind == yaml.MappingNode && i%2 == 0
		tag := child.ShortTag()
		if child.Kind == yaml.ScalarNode && (tag == "!!timestamp" || isKey && tag != "!!merge") {
			child.Tag = "!!str"
		}
		keepText(child)
	}
}
