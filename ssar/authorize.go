package ssar

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/memo"
)

const (
	maxDecisions = 50_000
	// watchedTokenLifetime bounds what no watch sees: that a caller's token was revoked.
	watchedTokenLifetime = 10 * time.Second
)

// The parts of authorization.k8s.io/v1 that an access review uses.
type (
	reviewRequest struct {
		APIVersion string     `json:"apiVersion"`
		Kind       string     `json:"kind"`
		Spec       reviewSpec `json:"spec"`
	}
	reviewSpec struct {
		Attributes attributes `json:"resourceAttributes"`
		User       string     `json:"user,omitempty"`
		Groups     []string   `json:"groups,omitempty"`
	}
	attributes struct {
		Namespace   string `json:"namespace"`
		Verb        string `json:"verb"`
		Group       string `json:"group"`
		Resource    string `json:"resource"`
		Subresource string `json:"subresource,omitempty"`
		Name        string `json:"name,omitempty"`
	}
	reviewResponse struct {
		Kind   string `json:"kind"`
		Status struct {
			Allowed         *bool  `json:"allowed"`
			Denied          bool   `json:"denied"`
			Reason          string `json:"reason"`
			EvaluationError string `json:"evaluationError"`
		} `json:"status"`
	}
)

// Authorize asks the API server q: with id's Token if it has one, and else about its User
// and Groups. The anonymous caller, and a name that is not valid UTF-8, are denied without asking.
//
// A grant does not prove that q's namespace exists; [Client.Namespace] does.
func (c *Client) Authorize(ctx context.Context, id access.Identity, q access.Question) (access.Decision, error) {
	if id.Anonymous() {
		return access.Decision{Reason: "the caller is anonymous"}, nil
	}
	if !utf8.ValidString(q.Name) { // JSON would turn it into the name of another object.
		return access.Decision{Reason: "the object's name is not valid UTF-8"}, nil
	}
	who := reviewee{token: id.Token}
	if id.Token.IsZero() {
		who.user, who.groups = id.User, id.Groups
	}
	epoch, expires, ok := c.cachePolicy(who, q.Namespace)
	if !ok {
		return c.review(ctx, who, q)
	}
	key := who.key(q, epoch)
	if decision, ok := c.decisions.get(key); ok {
		return decision, nil
	}
	limit := earliest(expires, id.Expires) // so that a hit does not move id to the heap
	return c.decisions.load(ctx, key, func(ctx context.Context) (access.Decision, time.Time, error) {
		decision, err := c.review(ctx, who, q)
		return decision, limit, err
	})
}

// cachePolicy reports whether a decision may be cached now. With a watch, it also returns the
// ID of the namespace's [epoch], and when a new decision must end.
func (c *Client) cachePolicy(who reviewee, namespace string) (epoch string, expires time.Time, ok bool) {
	if c.watcher == nil {
		return "", time.Time{}, c.decisions != nil
	}
	ok = c.watcher.read(func(v *view) { epoch, expires = v.epochOf(namespace) })
	if !who.token.IsZero() {
		expires = earliest(expires, time.Now().Add(watchedTokenLifetime))
	}
	return epoch, expires, ok
}

// A reviewee is all that an access review says about a caller: a token, or else names.
type reviewee struct {
	token  access.Token
	user   string
	groups []string
}

func (who reviewee) key(q access.Question, epoch string) key {
	return memo.NewDigest(who.groups, epoch, who.token.Reveal(), who.user, q.Namespace, string(q.Verb), q.Group, string(q.Resource), q.Name)
}

func (who reviewee) check() error {
	if !who.token.IsZero() {
		return checkToken(who.token)
	}
	// JSON would turn different invalid bytes into one character, and two callers into one.
	invalid := func(name string) bool { return !utf8.ValidString(name) }
	if invalid(who.user) || slices.ContainsFunc(who.groups, invalid) {
		return fmt.Errorf("%w: the caller's name or one of their groups is not valid UTF-8", access.ErrBadCredential)
	}
	return nil
}

func (c *Client) review(ctx context.Context, who reviewee, q access.Question) (access.Decision, error) {
	if err := who.check(); err != nil {
		return access.Decision{}, err
	}
	kind, path := "SubjectAccessReview", "/apis/authorization.k8s.io/v1/subjectaccessreviews"
	if !who.token.IsZero() {
		kind, path = "SelfSubjectAccessReview", "/apis/authorization.k8s.io/v1/selfsubjectaccessreviews"
	}
	resource, subresource, _ := strings.Cut(string(q.Resource), "/")
	body, err := json.Marshal(reviewRequest{"authorization.k8s.io/v1", kind, reviewSpec{
		Attributes: attributes{q.Namespace, string(q.Verb), q.Group, resource, subresource, q.Name},
		User:       who.user,
		Groups:     who.groups,
	}})
	if err != nil {
		return access.Decision{}, fmt.Errorf("ssar: %s: %w", kind, err)
	}

	var response reviewResponse
	err = c.do(ctx, call{path: path, body: body, token: who.token}, &response)
	switch status := response.Status; {
	case errors.Is(err, access.ErrBadCredential):
		c.identities.forget(tokenKey(who.token))
		return access.Decision{}, err
	case err != nil:
	case response.Kind != kind || status.Allowed == nil:
		err = wrongKind(response.Kind, kind)
	case !*status.Allowed && !status.Denied && status.EvaluationError != "":
		// An authorizer that might have allowed it did not answer: an outage, not a denial.
		err = fmt.Errorf("the API server could not decide: %s", loggable(status.EvaluationError, who.token))
	default:
		return access.Decision{Allowed: *status.Allowed && !status.Denied, Reason: loggable(status.Reason, who.token)}, nil
	}
	return access.Decision{}, fmt.Errorf("ssar: %s: %w", kind, err)
}
