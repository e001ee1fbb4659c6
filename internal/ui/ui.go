// Package ui adds the gate's script to MLflow's index page.
//
// The script keeps the page in one namespace, renews its session, shows who is signed in, and
// hides the features that mlgate refuses. It is a convenience and guards nothing: the gate checks
// each request that it makes.
package ui

import (
	"bytes"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mlgate/mlgate/internal/refusal"
)

// State is what the script is told.
type State struct {
	// Namespace is the one that the page shows. The caller may use it.
	Namespace string `json:"namespace"`
	ReadOnly  bool   `json:"readOnly"`
	// Shared reports that Namespace is the catalog.
	Shared bool `json:"shared"`
	// Usable has all the caller's namespaces if they were listed to choose Namespace, so that
	// the page need not have them listed again.
	Usable []string `json:"usable"`

	Features

	// User is nil for an anonymous visitor.
	User *User `json:"user"`
	// Login reports that the routes under /auth/ sign this visitor in and out.
	Login bool `json:"login"`
	// Session is nil if there is none for the page to renew.
	Session *Session `json:"session"`
}

// Features are the parts of MLflow's UI that work only with some settings. The page hides the others.
type Features struct {
	// Workspaces stands for all that needs that mode: the AI gateway, MCP servers and skills.
	Workspaces bool `json:"workspaces"`
	Webhooks   bool `json:"webhooks"`
}

// A Session says when it ends, in the words of /auth/user.
type Session struct {
	ExpiresAt time.Time `json:"expires_at"`
	// ExpiresIn, in seconds, spares the page from trusting its own clock.
	ExpiresIn float64 `json:"expires_in"`
}

// A User is who is signed in.
type User struct {
	Label string `json:"label"`
	Email string `json:"email"`
	// RBAC is the name that roles are bound to.
	RBAC string `json:"rbac"`
}

//go:embed script
var files embed.FS

// additions is the same for every page. The scripts share one scope, in this order.
var additions = `<meta name="referrer" content="same-origin">` + // Images and downloads need their Referer.
	"<style>" + read("page.css") + "</style>" +
	"<style>@layer mlgate {" + read("hidden.css") + "}</style>" + // In a layer, !important beats that of MLflow's buttons.
	`<template id="mlgate-template"><style>` + read("bar.css") + "</style>" + read("bar.html") + "</template>" +
	`<script>(() => {"use strict";` + "\n" +
	read("state.js", "address.js", "session.js", "namespaces.js", "replies.js", "requests.js", "hidden.js", "bar.js", "start.js") +
	"})();\n//# sourceURL=mlgate.js\n</script>"

func read(names ...string) string {
	var text strings.Builder
	for _, name := range names {
		content, err := files.ReadFile("script/" + name)
		if err != nil {
			panic(err)
		}
		text.Write(content)
	}
	return text.String()
}

// Serve answers r with the page that fetch writes, and the script in it. A response that is no
// HTML page goes out as it is. If Serve returns an error, it has written nothing.
func Serve(w http.ResponseWriter, r *http.Request, state State, fetch func(http.ResponseWriter, *http.Request) error) error {
	// The browser's copy holds another visit's state, so MLflow's word that it is fresh is void.
	out := r.Clone(r.Context())
	for _, name := range []string{"If-None-Match", "If-Modified-Since", "Range", "If-Range"} {
		out.Header.Del(name)
	}
	out.Header.Set("Accept-Encoding", "identity")
	page := &heldPage{header: http.Header{}, status: http.StatusOK}
	if err := fetch(page, out); err != nil {
		return err
	}
	body, err := page.with(state)
	if err != nil {
		return refusal.Unavailable(err, "MLflow's page cannot be shown. mlgate's log says why.")
	}

	for _, name := range []string{"Etag", "Last-Modified", "Expires", "Accept-Ranges"} {
		page.header.Del(name)
	}
	maps.Copy(w.Header(), page.header)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(page.status)
	_, _ = w.Write(body) // Ignore write errors: the client has disconnected.
	return nil
}

// maxPageBytes is a thousand times the size of MLflow's page.
const maxPageBytes = 1 << 20

// A heldPage is a ResponseWriter that keeps the response.
type heldPage struct {
	header   http.Header
	status   int
	body     []byte
	tooLarge bool
}

func (p *heldPage) Header() http.Header    { return p.header }
func (p *heldPage) WriteHeader(status int) { p.status = status }

// Write reports no error, since a reverse proxy would panic on one.
func (p *heldPage) Write(data []byte) (int, error) {
	if p.tooLarge = p.tooLarge || len(p.body)+len(data) > maxPageBytes; !p.tooLarge {
		p.body = append(p.body, data...)
	}
	return len(data), nil
}

// with returns the body to send.
func (p *heldPage) with(state State) ([]byte, error) {
	encoding := p.header.Get("Content-Encoding")
	switch {
	case p.tooLarge:
		return nil, fmt.Errorf("the page is over the limit of %d bytes", maxPageBytes)
	case p.status != http.StatusOK || !strings.HasPrefix(p.header.Get("Content-Type"), "text/html"):
		return p.body, nil
	case encoding != "" && encoding != "identity":
		return nil, errors.New("the page came compressed, though it was asked for plain")
	}
	// MLflow's own script is deferred, so ours runs first.
	end := bytes.Index(p.body, []byte("</head>"))
	if end < 0 {
		return p.body, nil
	}
	data, err := json.Marshal(state) // It escapes "<", so no name can end the element.
	if err != nil {
		return nil, err
	}
	element := `<script id="mlgate-state" type="application/json">` + string(data) + "</script>"
	return slices.Concat(p.body[:end], []byte(element), []byte(additions), p.body[end:]), nil
}
