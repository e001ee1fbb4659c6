package isolation

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/message"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

func (w *rewriter) rewriteResponse(p *plan, verdicts []verdict) {
	dropped := map[*jsontree.Value]bool{}
	for _, item := range p.dropped {
		dropped[item] = true
	}
	for i, t := range p.targets {
		dropped[t.value] = verdicts[i] != allow
	}
	for _, shown := range p.shown {
		w.show(shown.kind, shown.value)
		if slices.ContainsFunc(p.rechecks, func(r recheck) bool { return !r.passes(shown.value) }) {
			dropped[shown.value] = true
		}
	}
	for _, list := range p.lists {
		if items := list.Items(); len(items) > 0 && len(dropped) > 0 {
			list.SetItems(slices.DeleteFunc(items, func(item *jsontree.Value) bool { return dropped[item] }))
		}
	}
}

// show gives an object the names that its users know.
func (w *rewriter) show(kind table.Kind, stored *jsontree.Value) {
	prefix := w.scheme.prefix(table.Model)
	switch kind {
	case table.Source, table.PromptURI:
		showURI(prefix, stored)
	case table.LoggedModel:
		for _, tag := range storedTags(stored.Get("info")) {
			if tag.Key == versionsTag && tag.Value != nil {
				tag.Value.SetText(showVersionNames(prefix, tag.Value.Text()))
			}
		}
	default:
		if ids := promptExperiments(kind, stored); ids != nil {
			ids.SetText(showListedDefault(ids.Text(), w.defaultID))
		}
		hideBookkeeping(stored)
		showName(w.scheme.prefix(kind), stored.Get("name"))
		showURI(prefix, stored.Get("source"))
		if workspace := stored.Get("workspace"); workspace != nil && w.scheme.workspace() != "" {
			workspace.SetText(w.namespace)
		}
		for _, version := range stored.Get("latest_versions").Items() {
			showName(prefix, version.Get("name"))
			showURI(prefix, version.Get("source"))
		}
	}
}

// hideBookkeeping drops mlgate's tags that mean nothing to users, which the UI would show.
func hideBookkeeping(stored *jsontree.Value) {
	isHidden := func(tag jsontree.Member) bool {
		return strings.HasPrefix(tag.Key, tagname.Prefix) && tag.Key != tagname.Maker
	}
	list := stored.Get("tags")
	if list.Kind() == jsontree.Array { // GraphQL's tags have more fields than a key and a value.
		list.SetItems(slices.DeleteFunc(list.Items(), func(tag *jsontree.Value) bool {
			return isHidden(jsontree.Member{Key: tag.Get("key").Text()})
		}))
	} else if tags := storedTags(stored); slices.ContainsFunc(tags, isHidden) {
		*list = *slices.DeleteFunc(tags, isHidden).encode(jsontree.String)
	}
}

// MySQL's errors 1761 and 1762: a cascading update would duplicate a key in a child table.
var duplicateChildKey = regexp.MustCompile(`OperationalError\) \(176[12], `)

// rewriteError makes an error of MLflow's speak of what the client sent, or returns one to replace it.
func (w *rewriter) rewriteError(row *table.Row, msg *message.Message, body *jsontree.Value) error {
	// MySQL first renames a model's tags, and fails on a key that both models have. mlgate's tags
	// are such keys, and MLflow answers that error with a 503.
	if row.Name() == table.RenameModel && duplicateChildKey.MatchString(body.Get("message").Text()) {
		return modelExists(strings.TrimPrefix(msg.Fields.Get("new_name").Text(), w.scheme.prefix(table.Model)))
	}
	for _, field := range []string{"message", "detail"} {
		if text := body.Get(field); text.Kind() == jsontree.String {
			text.SetText(w.translator()(text.Text()))
			break
		}
	}
	return nil
}

// translator returns a function that takes stored names and placeholders out of MLflow's messages.
func (w *rewriter) translator() func(string) string {
	prefix := w.scheme.prefix(table.Model)
	// Only where a word starts: the client's own name may begin like the prefix, too. MySQL
	// quotes a duplicate key as its columns joined by hyphens, of which the first is the workspace.
	stored := sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(^|[^\w.-]|Duplicate entry '` + artifacts.DefaultWorkspace + `-)` + regexp.QuoteMeta(prefix))
	})
	replacer := strings.NewReplacer(w.errorReplacements...)
	return func(text string) string {
		if prefix != "" && strings.Contains(text, prefix) {
			text = stored().ReplaceAllString(text, "$1")
		}
		return replacer.Replace(showDefaultInMessage(text, w.defaultID))
	}
}
