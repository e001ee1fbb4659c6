package isolation

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"math"
	"strconv"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// A rewriter turns what clients send into what MLflow stores, and back. It does no I/O.
type rewriter struct {
	*setting
	// errorReplacements has pairs of a text that was sent to MLflow and the client's that it stood for.
	errorReplacements []string
	placeholderIDs    map[objectKey]string
	// defaultID is the stored ID of the namespace's default experiment, once a round has met that.
	defaultID string
}

// rewrite edits, in place, the values that a plan points at.
func (w *rewriter) rewrite(p *plan, found resolution, verdicts []verdict) {
	if w.defaultID = cmp.Or(found.defaultID, w.defaultID); p.isOfResponse() {
		w.rewriteResponse(p, verdicts)
		return
	}
	var ownedModel string
	for i := range p.targets {
		if t := &p.targets[i]; t.kind == searchedModel && verdicts[i] == allow {
			ownedModel = t.id
		} else if t.value != nil {
			t.value.SetText(t.before + w.idToSend(t, &found.objects[i], verdicts[i]) + t.after)
		}
	}
	for _, r := range p.repeats {
		r.value.SetText(r.first.Text())
	}
	for _, e := range p.edits {
		switch e.kind {
		case table.NewName:
			e.value.SetText(w.scheme.prefix(e.of) + e.value.Text())
		case table.RunUser:
			if !w.cfg.KeepClientUser {
				e.value.SetText(runUser(w.caller))
			}
		case table.Filter:
			e.value.SetText(w.narrow(e, ownedModel))
		case table.SetTag:
			if e.of == table.LoggedModel {
				e.value.SetText(storeVersionNames(w.scheme.prefix(table.Model), e.value.Text()))
			} else {
				e.value.SetText(storeListedDefault(e.value.Text(), w.defaultID))
			}
		default:
			w.writeTags(e)
		}
	}
}

func (w *rewriter) idToSend(t *target, o *object, v verdict) string {
	switch {
	case t.kind == table.ArtifactPath && v == allow:
		if stored := o.file.holder.Stored(o.file.address); stored != o.file.address {
			w.errorReplacements = append(w.errorReplacements, "/"+string(o.file.holder.Subfolder), "")
			return stored.Path()
		}
		return t.id
	case v == allow:
		// MLflow would store a new version under the client's spelling of its model's name.
		return cmp.Or(o.id, t.id)
	case t.kind == table.Assessment: // The trace does not have it yet, so make it one that only this trace can have.
		derived := sha256.Sum256([]byte(t.parent.id + "/" + t.id))
		return "a-" + hex.EncodeToString(derived[:16])
	}
	// Replace the ID with one that does not exist, so that MLflow returns its own not-found response.
	return w.placeholderFor(t.kind, t.given)
}

// placeholderFor returns an ID that names nothing, to send in place of id.
func (w *rewriter) placeholderFor(kind table.Kind, id string) string {
	key := objectKey{kind, id}
	placeholder, known := w.placeholderIDs[key]
	if !known {
		if w.placeholderIDs == nil {
			w.placeholderIDs = map[objectKey]string{}
		}
		placeholder = placeholderID(kind, len(w.placeholderIDs))
		if kinds[kind].id != "" {
			id = shorten(id, maxIDLength)
		}
		w.placeholderIDs[key], w.errorReplacements = placeholder, append(w.errorReplacements, placeholder, id)
	}
	if kind == table.Model || kind == table.ExperimentName {
		return w.scheme.prefix(kind) + placeholder
	}
	return placeholder
}

// placeholderID returns the n-th ID of its kind that names nothing.
func placeholderID(kind table.Kind, n int) string {
	if kind == table.Experiment { // They count up from 0, in a 32-bit column.
		return strconv.Itoa(math.MaxInt32 - n)
	}
	var random [16]byte
	_, _ = rand.Read(random[:]) // It never fails.
	return kinds[kind].idPrefix + hex.EncodeToString(random[:])
}

func (w *rewriter) writeTags(e edit) {
	tags, shape := e.tags, e.value.Kind()
	if e.kind == table.NewTags {
		tags = append(w.newTags(e.of, e.resource, makerName(w.caller)), tags...)
	}
	if e.of == table.Dataset {
		shape = jsontree.String
	}
	if e.value != nil {
		*e.value = *tags.encode(shape)
	} else if len(tags) > 0 {
		e.fields.Set(e.field, tags.encode(shape))
	}
}

// newTags returns the tags that mlgate gives a new object.
func (w *rewriter) newTags(of table.Kind, resource access.Resource, maker string) tagList {
	switch of {
	case table.Run:
		return userTags(w.caller, w.cfg.KeepClientUser)
	case table.LoggedModel:
		return nil
	}
	tags := w.scheme.newTags(of)
	if resource == access.Prompts {
		tags = append(tags, newTag(tagname.Prompt, "true"))
	}
	if w.inCatalog && of != table.Version && maker != "" {
		tags = append(tags, newTag(tagname.Maker, maker))
	}
	return tags
}
