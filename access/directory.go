package access

import (
	"context"
	"errors"
)

// TeamAnnotation is the annotation on a Namespace that holds the ID of the team that owns it.
const TeamAnnotation = "community.mlflow.org/team-id"

// ErrNoNamespace reports a namespace that does not exist.
var ErrNoNamespace = errors.New("no such namespace")

// A Namespace is a team's boundary.
type Namespace struct {
	Name string
	// Team is the value of [TeamAnnotation]. It may be empty.
	Team string
}

// A Directory knows which namespaces exist, whoever asks. One that is being deleted does
// not. It must be safe for concurrent use.
type Directory interface {
	// Namespace returns one namespace, or an error that wraps [ErrNoNamespace].
	Namespace(ctx context.Context, name string) (Namespace, error)
	// Namespaces returns all namespaces, sorted by name.
	Namespaces(ctx context.Context) ([]Namespace, error)
}
