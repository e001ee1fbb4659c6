package isolation_test

import (
	"fmt"

	"github.com/mlgate/mlgate/isolation"
)

func ExampleConfig() {
	cfg := isolation.Config{
		Mode: isolation.Workspaces,
		// What was stored before workspaces were turned on belongs to this namespace.
		DefaultWorkspace: "research",
		// Its versions may point at models that were trained elsewhere.
		Locations: map[string][]string{"research": {"s3://pretrained/research", "s3://"}},
	}
	fmt.Println(cfg.Validate())
	// Output: isolation: the location "s3://" of namespace "research" must name a bucket or folder, as in "s3://models/team-a"
}

func ExampleStoredName() {
	fmt.Println(isolation.StoredName("team-a", "churn"), isolation.NamespaceTag)
	// Output: team-a.churn mlflow.namespace
}
