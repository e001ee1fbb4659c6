package routes

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mlgate/mlgate/e2e/rig"
)

// A surface is all that one version of MLflow can be asked.
type surface struct {
	Version rig.MLflowVersion
	Routes  []route
	// Roots has the inputs of each GraphQL root field.
	Roots map[string][]string
	// Resolvers are the nested GraphQL fields that run code of their own.
	Resolvers []string
}

type route struct {
	Method, Path string
	Fields       []string
	// InOrder marks FastAPI's routes, of which the first that matches wins.
	InOrder bool
}

var (
	twinPrefix = regexp.MustCompile(`^/(ajax-)?api/`)
	// One route of MLflow 2 names a parameter by its place in the message.
	paramPlace = regexp.MustCompile(`\{\w+\.(\w+\})`)
	pathParam  = regexp.MustCompile(`\{(\w+)(\.\.\.)?\}`)
)

// tablePath returns the path as a row spells it.
func (r route) tablePath() string {
	return paramPlace.ReplaceAllString(twinPrefix.ReplaceAllString(r.Path, ""), "{$1")
}

func (r route) rowName() string { return r.Method + " " + r.tablePath() }

// prefixes returns what this MLflow puts before a row's path, once for each twin it has.
func (s *surface) prefixes(rowName string) []string {
	var prefixes []string
	_, path, _ := strings.Cut(rowName, " ")
	start, _, _ := strings.Cut(path, "{")
	for _, r := range s.Routes {
		if !strings.Contains(r.Path, start) { // Every request comes here, and the patterns are slow.
			continue
		}
		if prefix := twinPrefix.FindString(r.Path); r.rowName() == rowName && !slices.Contains(prefixes, prefix) {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

var (
	surfacesMu sync.Mutex
	surfaces   = map[rig.MLflowVersion]*surface{}
)

func surfaceOf(t *testing.T, version rig.MLflowVersion) *surface {
	t.Helper()
	surfacesMu.Lock()
	defer surfacesMu.Unlock()
	if surfaces[version] == nil {
		python, err := rig.MLflowPython(t.Context(), version)
		require.NoError(t, err)
		s := &surface{Version: version}
		require.NoError(t, json.Unmarshal(rig.RunPython(t, python, nil, "testdata/surface.py"), s))
		surfaces[version] = s
	}
	return surfaces[version]
}
