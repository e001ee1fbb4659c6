package ui_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mlgate/mlgate/e2e/rig"
)

// idleHelper adds isIdle to every page. It queues behind all the work that the page has
// planned for the next second, however long a slow machine takes over that, and reports
// whether the page had no request open in the meantime.
const idleHelper = `
	{
		let begun = 0, open = 0;
		const begin = () => { begun++; open++; }, end = () => { open--; };
		const nativeFetch = fetch, nativeSend = XMLHttpRequest.prototype.send;
		window.fetch = function countedFetch(...args) {
			begin();
			return nativeFetch(...args).finally(end);
		};
		XMLHttpRequest.prototype.send = function (...args) {
			nativeSend.apply(this, args);
			begin();
			this.addEventListener("loadend", end, {once: true});
		};
		// webpack gives a script an onload for as long as it is loading.
		const loading = () => open > 0 || document.readyState !== "complete" || [...document.scripts].some((s) => s.onload);
		window.isIdle = async () => {
			if (loading()) return false;
			const before = begun;
			await scheduler.postTask(() => {}, {priority: "background", delay: 1000});
			return begun === before && !loading();
		};
	}`

// settle waits until the pages have nothing left to ask, so that late refusals are seen too.
// Silence at the server does not show that: a busy page is silent as well.
func (s *site) settle() {
	s.t.Helper()
	progress := func() (finished, underWay int) {
		s.mu.Lock()
		defer s.mu.Unlock()
		return len(s.requests), s.underWay
	}
	wait.Until(s.t, "the pages are idle", func() bool {
		before, _ := progress()
		for _, tab := range s.tabs {
			if idle, _ := tab.Try("isIdle()"); idle != "true" { // It fails during a navigation.
				return false
			}
		}
		after, underWay := progress()
		return after == before && underWay == 0
	})
}

func settleWaitsForABusyPage(t *testing.T, srv *server) {
	s := newSite(t, srv, siteConfig{})
	tab := s.signIn(rig.Viewer, "")
	tab.AwaitText("churn-team-a")
	s.assertNoRefusals()

	tab.Eval(`setTimeout(() => {
		for (const end = Date.now() + 3000; Date.now() < end;);
		fetch("late");
	}, 100)`)
	s.settle()
	assert.Equal(t, 1, s.count("GET /late", http.StatusNotFound))
}
