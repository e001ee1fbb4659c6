// Package routes proves that the gate's table forgets nothing, and that nothing crosses
// between namespaces.
//
// The coverage check compares the table with the routes, fields and GraphQL schema of each
// installed MLflow. The isolation test sends every row's samples through the gate to a real
// MLflow: as the owner, with each reference swapped for another team's, and as callers who
// lack the permission. The differential test sends them, valid and malformed, to MLflow directly
// too, and compares the answers. The test of named permissions sends them as callers whose RBAC
// rules have resourceNames, and swaps each reference for a neighbour's in the same namespace.
//
// A new route needs its row in internal/table, and a sample in one of the samples files.
// A field that looks like a reference but is none needs a reason in harmless_test.go.
package routes
