package loginui

import (
	"cmp"
	"net/http"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/response"
)

// userResponse is the body of /auth/user and /auth/renew. What is unknown is null; lists never are.
type userResponse struct {
	UserID      string                   `json:"user_id"`
	Username    string                   `json:"username"`
	Email       *string                  `json:"email"`
	Name        *string                  `json:"name"`
	Roles       []string                 `json:"roles"`
	Permissions []string                 `json:"permissions"`
	Tenants     map[string]access.Tenant `json:"tenants"`

	Source       string   `json:"source"`
	Teams        []string `json:"teams"`
	Agent        *string  `json:"agent"`
	AgentSession *string  `json:"agent_session"`
	RBACUser     string   `json:"rbac_user"`
	RBACGroups   []string `json:"rbac_groups"`

	// Credential is there only for a caller who has presented a personal credential.
	Credential *credentialResponse `json:"credential,omitempty"`

	ExpiresAt *time.Time `json:"expires_at"`
	// ExpiresIn, in seconds, spares a page from trusting its own clock.
	ExpiresIn *int64 `json:"expires_in"`
}

type credentialResponse struct {
	ID        string  `json:"id"`
	Namespace *string `json:"namespace"`
	ReadOnly  bool    `json:"read_only"`
}

func (h *Handler) user(w http.ResponseWriter, r *http.Request) error {
	id, err := h.config.Sessions.Authenticate(w, r)
	if err != nil {
		return err
	}
	response.WriteJSON(w, describe(id))
	return nil
}

func (h *Handler) renew(w http.ResponseWriter, r *http.Request) error {
	id, err := h.config.Sessions.Renew(w, r)
	if err != nil {
		return err
	}
	response.WriteJSON(w, describe(id))
	return nil
}

func describe(id access.Identity) userResponse {
	response := userResponse{
		UserID:       cmp.Or(id.ID, id.User),
		Username:     cmp.Or(id.Username, id.User),
		Email:        orNull(id.Email),
		Name:         orNull(id.Name),
		Roles:        orEmpty(id.Roles),
		Permissions:  orEmpty(id.Permissions),
		Tenants:      map[string]access.Tenant{},
		Source:       id.Source,
		Teams:        orEmpty(id.Teams),
		Agent:        orNull(id.Agent),
		AgentSession: orNull(id.AgentSession),
		RBACUser:     id.User,
		RBACGroups:   orEmpty(id.Groups),
	}
	for name, tenant := range id.Tenants {
		response.Tenants[name] = access.Tenant{Roles: orEmpty(tenant.Roles), Permissions: orEmpty(tenant.Permissions)}
	}
	if c := id.Credential; c.ID != "" {
		response.Credential = &credentialResponse{c.ID, orNull(c.Namespace), c.ReadOnly}
	}
	if !id.Expires.IsZero() {
		response.ExpiresAt = new(id.Expires.UTC())
		response.ExpiresIn = new(int64(max(time.Until(id.Expires), 0) / time.Second))
	}
	return response
}

func orNull(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

func orEmpty(list []string) []string { return append([]string{}, list...) }
