package access

import (
	"context"
	"errors"
)

// TeamAnnotation is the annotation on a Namespace that holds the ID of the team that owns it.
const TeamAnnotation = "community.mlflow.org/team-id"

// ProtectedAliasesAnnotation is the annotation on a Namespace that lists, with commas between
// them, the aliases and stages that only holders of [ModelPromotion] or [PromptPromotion] may change.
const ProtectedAliasesAnnotation = "community.mlflow.org/protected-aliases"

// ErrNoNamespace reports a namespace that does not exist.
var ErrNoNamespace = errors.New("no such namespace")

// A Namespace is a team's boundary.
type Namespace struct {
	Name string
	// Team is the value of [TeamAnnotation]. It may be empty.
	Team string
	// ProtectedAliases is the value of [ProtectedAliasesAnnotation]. It may be empty.
	ProtectedAliases string
}

// A Directory knows which namespaces exist, whoever asks. One that is being deleted does
// not. It must be safe for concurrent use.
type Directory interface {
	// Namespace returns one namespace, or an error that wraps [ErrNoNamespace].
	Namespace(ctx context.Context, name string) (Namespace, error)
	// Namespaces returns all namespaces, sorted by name.
	Namespaces(ctx context.Context) ([]Namespace, error)
}
