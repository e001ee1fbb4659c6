package isolation_test

import (
	"fmt"
	"net/http"
	"net/url"
	"testing"

	"github.com/mlgate/mlgate/isolation"
)

// equateModel makes the lookup of one name find the model of another, as a collation does.
func (w *world) equateModel(given, storedName string) {
	w.extra = map[string]string{
		api + "registered-models/get?name=" + url.QueryEscape("team-a."+given): fmt.Sprintf(
			`{"registered_model":{"name":%q,"tags":[%s]}}`, "team-a."+storedName, ourTag),
	}
}

func TestAModelsNameIsForwardedAsStored(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	w.equateModel("CHURN ", "churn")
	w.sends(`POST model-versions/create {"name":"CHURN ","source":"models:/CHURN /1"}`,
		`model-versions/create {"name":"team-a.churn","source":"models:/team-a.churn/1","tags":[`+ourTag+`]}`)
	w.sends(`POST registered-models/alias {"name":"CHURN ","alias":"a"}`, `registered-models/alias {"name":"team-a.churn","alias":"a"}`)
}

func TestAStoredNameCannotChangeWhatAURINames(t *testing.T) {
	w := newWorld(t, isolation.Config{})
	for given, storedName := range map[string]string{"legacy／1？": "legacy/1?", "legacy／1": "legacy/1", "leg\u200bacy": "leg\nacy"} {
		w.equateModel(given, storedName)
		w.refuses(`POST model-versions/create {"name":"churn","source":"models:/`+given+`/1"}`, http.StatusBadRequest, "not of the form")
	}
}

func TestAWorkspaceOfAnotherSpellingIsNotTheNamespaces(t *testing.T) {
	w := newWorld(t, isolation.Config{Mode: isolation.Workspaces})
	w.scope.Namespace = "defavlt"
	w.extra = map[string]string{"/api/3.0/mlflow/workspaces/defavlt": `{"workspace":{"name":"default"}}`}
	w.refuses("GET registered-models/search", http.StatusForbidden, "the name of another workspace")
}
