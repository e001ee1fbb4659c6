package descope

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/signin/cache"
)

const (
	// profileTimeout is short because a sign-in or refresh waits, and can do without.
	profileTimeout = 2 * time.Second
	// profileWindow is how long a user's labels are kept after their last visit.
	profileWindow = 30 * 24 * time.Hour
	// maxLabelBytes fits any email address, and keeps a profile within a cookie.
	maxLabelBytes = 256
)

// A profile holds the labels that a default Descope token lacks. It is stored in a cookie.
type profile struct {
	ID    string `json:"id"`
	Email string `json:"email"`
	Name  string `json:"name"`
}

// profiles remembers users' labels by ID. Descope gives them only for a refresh token, so a
// bearer token has them only if its user has also come by with a browser.
type profiles struct {
	calls  calls
	logger *slog.Logger
	known  *cache.Cache[profile]
}

func newProfiles(calls calls, logger *slog.Logger) *profiles {
	return &profiles{calls: calls, logger: logger, known: cache.New[profile]()}
}

// of returns the zero profile for a user who is not known.
func (p *profiles) of(userID string) profile {
	known, _ := p.known.Get(userID)
	return known
}

func (p *profiles) remember(user profile) {
	p.known.Put(user.ID, user, time.Now().Add(profileWindow))
}

func (p *profiles) fetchIfMissing(ctx context.Context, id access.Identity, refreshToken string) {
	if p.of(id.ID) == (profile{}) {
		p.fetch(ctx, id, refreshToken)
	}
}

func (p *profiles) fetch(ctx context.Context, id access.Identity, refreshToken string) {
	if id.Email != "" && id.Name != "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, profileTimeout)
	defer cancel()
	email, name, err := p.calls.Me(ctx, refreshToken)
	if err != nil {
		p.logger.WarnContext(ctx, "a user's name and email are unknown until their next refresh", "user", id.User, "error", err)
		return
	}
	p.remember(profile{ID: id.ID, Email: clip(email), Name: clip(name)})
}

func clip(label string) string {
	return strings.ToValidUTF8(label[:min(len(label), maxLabelBytes)], "")
}
