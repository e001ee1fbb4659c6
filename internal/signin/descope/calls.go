package descope

import (
	"context"
	"time"

	"github.com/mlgate/mlgate/internal/signin/login"
)

// Client is session.DescopeClient.
type Client interface {
	Verify(ctx context.Context, token string) error
	Refresh(ctx context.Context, refreshToken string) (sessionToken, rotatedToken string, err error)
	Logout(ctx context.Context, refreshToken string) error
	Me(ctx context.Context, refreshToken string) (email, name string, err error)
	ExchangeKey(ctx context.Context, accessKey string) (sessionToken string, err error)
}

// calls are made by the built-in [api], or by a user's [Client]. Nothing that they return is verified.
type calls interface {
	refresh(ctx context.Context, refreshToken string) (login.Login, error)
	Logout(ctx context.Context, refreshToken string) error
	Me(ctx context.Context, refreshToken string) (email, name string, err error)
	ExchangeKey(ctx context.Context, accessKey string) (sessionToken string, err error)
}

type usersClient struct{ Client }

func (c usersClient) refresh(ctx context.Context, refreshToken string) (issued login.Login, err error) {
	issued.Session, issued.Refresh, err = c.Refresh(ctx, refreshToken)
	return issued, err
}

// An Observer is told of each call to Descope. It may be nil.
type Observer func(operation string, duration time.Duration, err error)

func (o Observer) report(operation string, start time.Time, err *error) {
	if o != nil {
		o(operation, time.Since(start), *err)
	}
}

// observed reports each of its calls.
type observed struct {
	calls    calls
	observer Observer
}

func (o observed) refresh(ctx context.Context, refreshToken string) (_ login.Login, err error) {
	defer o.observer.report("refresh", time.Now(), &err)
	return o.calls.refresh(ctx, refreshToken)
}

func (o observed) Logout(ctx context.Context, refreshToken string) (err error) {
	defer o.observer.report("logout", time.Now(), &err)
	return o.calls.Logout(ctx, refreshToken)
}

func (o observed) Me(ctx context.Context, refreshToken string) (email, name string, err error) {
	defer o.observer.report("me", time.Now(), &err)
	return o.calls.Me(ctx, refreshToken)
}

func (o observed) ExchangeKey(ctx context.Context, accessKey string) (sessionToken string, err error) {
	defer o.observer.report("exchange", time.Now(), &err)
	return o.calls.ExchangeKey(ctx, accessKey)
}
