package middleware

import (
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/table"
)

// promptUsers has the callers who last used a prompt, not a model. The two share their routes,
// and only a lookup tells them apart, so a wrong guess costs a second access review. A guess
// changes only the order of the questions.
type promptUsers struct {
	*lru.Cache[userIn, struct{}]
}

type userIn struct{ user, namespace string }

func newPromptUsers() promptUsers {
	users, _ := lru.New[userIn, struct{}](10_000) // It fails only for a size below 1.
	return promptUsers{users}
}

func isRegistry(anyOf []table.Permission) bool {
	return len(anyOf) == 2 && anyOf[0].Resource == access.Models && anyOf[1].Resource == access.Prompts
}

// likeliestFirst takes the permissions of a route of the registry.
func (u promptUsers) likeliestFirst(caller userIn, anyOf []table.Permission) []table.Permission {
	if u.Contains(caller) {
		return []table.Permission{anyOf[1], anyOf[0]}
	}
	return anyOf
}

func (u promptUsers) note(caller userIn, used access.Resource) {
	if used == access.Prompts {
		u.Add(caller, struct{}{})
	} else {
		u.Remove(caller)
	}
}
