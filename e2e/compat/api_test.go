// Package compat_test holds the library to its promise: a program written against a release
// keeps working. testdata/api.txt lists what has been promised, one feature a line.
//
// After adding to the API, run "go test ./compat -update". That never removes a line.
package compat_test

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/internal/table"
)

const (
	module   = "github.com/mlgate/mlgate/"
	root     = "../.."
	baseline = "testdata/api.txt"
)

var update = flag.Bool("update", false, "add new features to "+baseline)

func TestNothingPromisedIsGone(t *testing.T) {
	current := slices.Concat(goFeatures(t), commandFeatures(t), literalFeatures(t), routeFeatures())
	text, err := os.ReadFile(baseline)
	require.NoError(t, err)
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	if *update {
		promised = slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, current))))
		require.NoError(t, os.WriteFile(baseline, []byte(strings.Join(promised, "\n")+"\n"), 0o600))
	}
	assert.Empty(t, without(promised, current), "these were released, and are gone or changed")
	assert.Empty(t, without(current, promised), `these are new: if they are meant to be kept, run "go test ./compat -update"`)
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

func output(t *testing.T, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Stderr = root, t.Output()
	out, err := cmd.Output()
	require.NoError(t, err, command)
	return string(out)
}

func goFeatures(t *testing.T) (features []string) {
	t.Helper()
	files, public := map[string]string{}, []string{}
	for line := range strings.Lines(output(t, "go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Name}} {{.Export}}", "./...")) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 3)
		files[fields[0]] = fields[2]
		if strings.HasPrefix(fields[0], module) && !strings.Contains(fields[0], "/internal") && fields[1] != "main" {
			public = append(public, fields[0])
		}
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) })
	for _, path := range public {
		pkg, err := compiled.Import(path)
		require.NoError(t, err)
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				features = append(features, describe(pkg.Name()+"."+name, object)...)
			}
		}
	}
	return features
}

// describe leaves out what a caller cannot depend on, such as the names of parameters.
func describe(name string, object types.Object) []string {
	switch o := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("const %s %s = %s", name, spell(o.Type()), o.Val().ExactString())}
	case *types.Func:
		return []string{"func " + name + " " + spell(o.Type())}
	case *types.Var:
		return []string{"var " + name + " " + spell(o.Type())}
	}
	var features []string
	switch shape := object.Type().Underlying().(type) {
	case *types.Struct:
		features = append(features, "type "+name+" struct")
		// The vocabulary is used as map keys. Settings must stay free to gain a list.
		if types.Comparable(shape) && strings.HasPrefix(name, "access.") {
			features = append(features, "type "+name+" comparable")
		}
		for i := range shape.NumFields() {
			if field := shape.Field(i); field.Exported() {
				features = append(features, strings.TrimSpace(fmt.Sprintf("field %s.%s %s %s", name, field.Name(), spell(field.Type()), shape.Tag(i))))
			}
		}
	case *types.Interface: // On one line, since a new method breaks those who implement it.
		var methods []string
		for method := range shape.Methods() {
			methods = append(methods, method.Name()+" "+spell(method.Type()))
		}
		return []string{fmt.Sprintf("type %s interface{%s}", name, strings.Join(methods, "; "))}
	default:
		features = append(features, "type "+name+" "+spell(shape))
	}
	for _, receiver := range []types.Type{object.Type(), types.NewPointer(object.Type())} {
		for method := range types.NewMethodSet(receiver).Methods() {
			if method.Obj().Exported() {
				features = append(features, fmt.Sprintf("method (%s).%s %s", spell(receiver), method.Obj().Name(), spell(method.Type())))
			}
		}
	}
	return features
}

func spell(t types.Type) string {
	if signature, ok := t.(*types.Signature); ok {
		unnamed := func(tuple *types.Tuple) *types.Tuple {
			var variables []*types.Var
			for v := range tuple.Variables() {
				variables = append(variables, types.NewParam(token.NoPos, nil, "", v.Type()))
			}
			return types.NewTuple(variables...)
		}
		t = types.NewSignatureType(nil, nil, nil, unnamed(signature.Params()), unnamed(signature.Results()), signature.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

var (
	commandInHelp = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*(?: [a-z][a-z-]*)?)(?: [-<\[]|$|  )`)
	flagInHelp    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w\[\]-]+)`)
	variable      = regexp.MustCompile(`[$"]((?:MLGATE|DESCOPE|MLFLOW_K8S)_[A-Z0-9_]+)`)
	ofIssuer      = regexp.MustCompile(`prefix ?\+ ?"([A-Z_]+)"`)
	loginRoute    = regexp.MustCompile(`(?m)^\s+"(/auth/\w+)":`)
)

func commandFeatures(t *testing.T) (features []string) {
	t.Helper()
	program := filepath.Join(t.TempDir(), "mlgate")
	output(t, "go", "build", "-ldflags=-s -w", "-o", program, "./cmd/mlgate")
	_, commands, _ := strings.Cut(output(t, program, "--help"), "\nCommands:\n")
	for _, command := range commandInHelp.FindAllStringSubmatch(commands, -1) {
		help := output(t, slices.Concat([]string{program}, strings.Fields(command[1]), []string{"--help"})...)
		_, flags, _ := strings.Cut(help, "\nFlags:\n")
		for _, m := range append(flagInHelp.FindAllStringSubmatch(flags, -1), variable.FindAllStringSubmatch(flags, -1)...) {
			for _, name := range slices.DeleteFunc(m[1:], func(name string) bool { return name == "" }) {
				features = append(features, "mlgate "+command[1]+" "+name)
			}
		}
	}
	require.Contains(t, features, "mlgate serve --upstream")
	return features
}

// literalFeatures finds the variables that the library reads, and the routes of the login pages.
func literalFeatures(t *testing.T) (features []string) {
	t.Helper()
	for file := range strings.FieldsSeq(output(t, "git", "ls-files", "session/*.go", "loginui/*.go", "ssar/*.go", "internal/env/*.go", "clients/python/src/*.py", ":!*_test.go")) {
		source, err := os.ReadFile(filepath.Join(root, file))
		require.NoError(t, err)
		for _, m := range variable.FindAllSubmatch(source, -1) {
			features = append(features, "variable "+string(m[1]))
		}
		for _, m := range ofIssuer.FindAllSubmatch(source, -1) {
			features = append(features, "variable MLGATE_OIDC_"+string(m[1]))
		}
		for _, m := range loginRoute.FindAllSubmatch(source, -1) {
			features = append(features, "route "+string(m[1]))
		}
	}
	require.Subset(t, features, []string{"variable DESCOPE_PROJECT_ID", "variable DESCOPE_ACCESS_KEY", "route /auth/login"})
	return features
}

// routeFeatures includes the permission, since RBAC rules that users have written depend on it.
func routeFeatures() (features []string) {
	for _, row := range table.Rows() {
		if row.Class != table.Refused {
			features = append(features, strings.TrimSpace(fmt.Sprintf("route %s %s %s", row.Name(), row.Verb, row.Resource)))
		}
	}
	return features
}
