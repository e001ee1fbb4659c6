package access

import "context"

// Group is the API group that RBAC rules for MLflow name, unless configured otherwise.
// It needs no CustomResourceDefinition.
const Group = "community.mlflow.org"

// A Verb is what a caller does to a resource.
type Verb string

// The verbs. Create and Delete are for a top-level object itself; every write to one of
// its children, such as a run or a model version, is Update. Every search is List.
const (
	Get    Verb = "get"
	List   Verb = "list"
	Create Verb = "create"
	Update Verb = "update"
	Delete Verb = "delete"
)

// A Resource is a kind of top-level object, spelled as in an RBAC rule.
type Resource string

// The resources. Those from GatewaySecrets on exist only with MLflow's workspaces.
const (
	Experiments Resource = "experiments"
	Models      Resource = "models"
	Prompts     Resource = "prompts"
	Datasets    Resource = "datasets"

	// ModelPromotion and PromptPromotion, with the verb Update, are the permission to change
	// what a protected alias or stage serves. See [ProtectedAliasesAnnotation].
	ModelPromotion  Resource = "models/promotion"
	PromptPromotion Resource = "prompts/promotion"

	GatewaySecrets          Resource = "gatewaysecrets"
	GatewayModelDefinitions Resource = "gatewaymodeldefinitions"
	GatewayEndpoints        Resource = "gatewayendpoints"
	// GatewayEndpointUse, with the verb Create, is the permission to call an endpoint.
	GatewayEndpointUse Resource = "gatewayendpoints/use"
	GatewayBudgets     Resource = "gatewaybudgets"
	GatewayGuardrails  Resource = "gatewayguardrails"
	MCPServers         Resource = "mcpservers"
	Skills             Resource = "skills"
	Webhooks           Resource = "webhooks"
)

// A Question asks whether a caller may do something in a namespace, like Kubernetes' ResourceAttributes.
type Question struct {
	Namespace string
	Verb      Verb
	// Group is the API group of Resource. It is never defaulted: "" is Kubernetes' core group.
	Group string
	// Resource may name a subresource after a slash, as RBAC rules do.
	Resource Resource
	// Name is that of one experiment, model, prompt or dataset, as users see it and as a rule has
	// it in resourceNames. Without it, the question is about all of them.
	Name string
}

// A Decision answers a [Question], like the status of a SubjectAccessReview. The zero Decision denies.
type Decision struct {
	Allowed bool
	// Reason is for logs and audit, such as the binding that allowed it. It may be empty.
	Reason string
}

// An Authorizer answers questions. It must be safe for concurrent use.
type Authorizer interface {
	Authorize(ctx context.Context, id Identity, q Question) (Decision, error)
}

// A NameLister is an [Authorizer] that knows which objects its rules name. No access review can
// ask that, so without it, permissions on named objects are not used.
type NameLister interface {
	// ResourceNames returns, sorted, the names for which rules give id the permission that q asks
	// about. It only says what is worth an access review, so it may be out of date.
	ResourceNames(ctx context.Context, id Identity, q Question) ([]string, error)
}

// AuthorizerFunc adapts a function to an [Authorizer].
type AuthorizerFunc func(context.Context, Identity, Question) (Decision, error)

// Authorize calls f.
func (f AuthorizerFunc) Authorize(ctx context.Context, id Identity, q Question) (Decision, error) {
	return f(ctx, id, q)
}
