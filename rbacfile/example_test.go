package rbacfile_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/rbacfile"
)

func Example() {
	rules, err := rbacfile.Load("testdata/teams")
	if err != nil {
		log.Fatal(err)
	}
	caller := access.Identity{Source: access.SourceDescope, ID: "U1", Teams: []string{"Équipe B"}}.Named()
	for _, verb := range []access.Verb{access.Get, access.Delete} {
		question := access.Question{Namespace: "team-a", Verb: verb, Group: access.Group, Resource: access.Models}
		decision, err := rules.Authorize(context.Background(), caller, question)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(verb, decision.Allowed)
	}
	// Output:
	// get true
	// delete false
}
