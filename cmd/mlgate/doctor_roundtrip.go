package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"time"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/middleware"
)

func (d *doctor) checkRoundTrip(ctx context.Context, namespace string) {
	if d.failed {
		d.failf("Fix the failures above.", "the round trip was not tried")
		return
	}
	trip, err := d.newRoundTrip(namespace)
	var withFile bool
	if err == nil {
		withFile, err = trip.run(ctx)
	}
	switch {
	case err != nil:
		d.failf("Check the namespace's name, and that MLflow may write to its database and its artifact store.", "the round trip in %q failed: %v", namespace, err)
	case withFile:
		d.okf("a run and a file were written, read and deleted in %q", namespace)
	default:
		d.warnf("To have mlgate guard files, run MLflow with --artifacts-destination.",
			"a run was written, read and deleted in %q, but no file: clients reach its store directly", namespace)
	}
}

// A roundTrip sends requests through a gate that listens nowhere. Its one caller needs no credential and no role.
type roundTrip struct {
	gate      http.Handler
	namespace string
}

func (s settings) newRoundTrip(namespace string) (roundTrip, error) {
	s.gate.Authenticator = access.AuthenticatorFunc(func(http.ResponseWriter, *http.Request) (access.Identity, error) {
		return access.Identity{Source: "mlgate", ID: "doctor"}.Named(), nil
	})
	s.gate.Authorizer = access.AuthorizerFunc(func(_ context.Context, _ access.Identity, q access.Question) (access.Decision, error) {
		return access.Decision{Allowed: q.Namespace == namespace}, nil
	})
	gate, err := middleware.New(s.gate)
	if err != nil {
		return roundTrip{}, err
	}
	return roundTrip{gate.Wrap(s.proxy), namespace}, nil
}

func (t roundTrip) run(ctx context.Context) (withFile bool, err error) {
	const runs = "/api/2.0/mlflow/runs/"
	created, err := t.send(ctx, http.MethodPost, runs+"create",
		fmt.Sprintf(`{"experiment_id": "0", "run_name": "mlgate-doctor", "start_time": %d}`, time.Now().UnixMilli()))
	if err != nil {
		return false, err
	}
	var response struct {
		Run struct {
			Info struct {
				ID    string `json:"run_id"`
				Files string `json:"artifact_uri"`
			}
		}
	}
	if err := json.Unmarshal([]byte(created), &response); err != nil {
		return false, fmt.Errorf("reading the new run: %w", err)
	}
	run := response.Run.Info
	defer func() {
		_, deleteErr := t.send(context.WithoutCancel(ctx), http.MethodPost, runs+"delete", fmt.Sprintf(`{"run_id": %q}`, run.ID))
		err = errors.Join(err, deleteErr)
	}()
	if _, err := t.send(ctx, http.MethodGet, runs+"get?run_id="+url.QueryEscape(run.ID), ""); err != nil {
		return false, err
	}
	folder := artifacts.Workspace("").URI(run.Files)
	if !folder.Proxied() {
		return false, nil
	}
	file := url.URL{Path: "/api/2.0/mlflow-artifacts/artifacts/" + folder.Path() + "/doctor.txt"}
	return true, t.tryFile(ctx, file.String())
}

func (t roundTrip) tryFile(ctx context.Context, address string) error {
	written := rand.Text()
	if _, err := t.send(ctx, http.MethodPut, address, written); err != nil {
		return err
	}
	read, err := t.send(ctx, http.MethodGet, address, "")
	if err == nil && read != written {
		err = errors.New("the file came back changed")
	}
	_, deleteErr := t.send(context.WithoutCancel(ctx), http.MethodDelete, address, "")
	return errors.Join(err, deleteErr)
}

func (t roundTrip) send(ctx context.Context, method, address, body string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	r, err := http.NewRequestWithContext(ctx, method, address, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set("X-Mlflow-Namespace", t.namespace)
	w := httptest.NewRecorder()
	if t.gate.ServeHTTP(w, r); w.Code != http.StatusOK {
		return "", fmt.Errorf("%s %s: status %d: %.300s", method, r.URL.Path, w.Code, strings.TrimSpace(w.Body.String()))
	}
	return w.Body.String(), nil
}
