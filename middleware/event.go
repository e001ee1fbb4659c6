package middleware

import (
	"time"

	"github.com/mlgate/mlgate/access"
)

// An Event says what the gate decided about one request. It holds no credential and no body.
// Its JSON form is the audit log's format. A field is empty if the request was refused
// before that was known.
type Event struct {
	Time time.Time `json:"time"`
	// RequestID is the request's X-Request-Id, else a random one. The response carries it too.
	RequestID string `json:"request_id"`

	Namespace string `json:"namespace"`
	// TeamID is the team that owns Namespace.
	TeamID string `json:"team_id"`
	// SubjectTeamID is the caller's team. Several are joined by commas.
	SubjectTeamID string `json:"subject_team_id"`
	// User is the caller's name in RBAC.
	User         string `json:"user"`
	Human        string `json:"human"`
	Agent        string `json:"agent"`
	AgentSession string `json:"agent_session"`
	// Credential is the ID of the personal credential that the caller used, if any.
	Credential string `json:"credential,omitempty"`

	// Operation is as [route.Call.Operation], or the ServeMux pattern that led to [Gate.Require].
	Operation string `json:"operation"`
	// Verb on Resource is the permission that the caller lacked, else the first that they used.
	Resource access.Resource `json:"resource"`
	Verb     access.Verb     `json:"verb"`
	// Name is set if that permission is on one named object.
	Name string `json:"name,omitempty"`
	// Object is the ID, name or path that the request is about.
	Object string `json:"object"`

	// Alias is the protected alias or stage that the request changes, or would have. OldVersion and
	// NewVersion are what it serves before and after. Either is empty for none.
	Alias      string `json:"alias,omitempty"`
	OldVersion string `json:"old_version,omitempty"`
	NewVersion string `json:"new_version,omitempty"`

	Decision Outcome `json:"decision"`
	// Reason is the refusal's message, what cut the request short, or what the Authorizer gave for allowing.
	Reason string `json:"reason"`
	// Status is the response's, even if its body broke off. If the response never began, it is
	// 499 after a disconnect, as in nginx's logs, and 500 after a panic.
	Status int `json:"status"`

	// Duration is the whole request's. The others are the parts of it spent on access reviews,
	// in calls to MLflow (lookups included), and waiting for a turn to make those.
	Duration         time.Duration `json:"duration_ns"`
	ReviewDuration   time.Duration `json:"review_ns"`
	UpstreamDuration time.Duration `json:"upstream_ns"`
	QueueDuration    time.Duration `json:"queue_ns,omitzero"`
}

// An Outcome is what became of a request.
type Outcome string

// The outcomes.
const (
	Allow Outcome = "allow"
	Deny  Outcome = "deny"
	// Fail means that an outage, a fault or a panic kept mlgate from deciding, or from relaying
	// the whole response.
	Fail Outcome = "error"
	// Canceled means that the client's connection ended first, which is no outage. MLflow may
	// still have made a change, and the client may have received part of the response.
	Canceled Outcome = "canceled"
)
