package access_test

import (
	"fmt"

	"github.com/mlgate/mlgate/access"
)

func ExampleIdentity_Named() {
	id := access.Identity{Source: access.SourceDescope, ID: "U1", Human: "U1", Teams: []string{"T1"}}.Named()
	fmt.Println(id.User)
	for _, group := range id.Groups {
		fmt.Println(group)
	}
	// Output:
	// descope:user:U1
	// descope:authenticated
	// descope:human:U1
	// descope:team:T1
	// descope:team:T1:human:U1
}

func ExampleSubject_Group() {
	fmt.Println(access.Subject{Source: access.SourceDescope, Team: "T1", Agent: "tuner:v2"}.Group())
	// Output: descope:team:T1:agent:tuner%3Av2
}
