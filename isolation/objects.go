package isolation

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/jsontree"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
)

// checkObjects checks that each value names an object of the namespace, and that the
// caller may do to it what ref says.
func (x *exchange) checkObjects(ref table.Ref, values []*jsontree.Value) error {
	isSubject := x.subject == ""
	if isSubject {
		x.subject = values[0].Text()
	}
	// For a model or prompt, only the lookup tells which right is needed.
	resource := kinds[ref.Kind].resource
	if ref.Kind != table.Model {
		if err := x.require(ref.Verb, resource); err != nil {
			return err
		}
	}
	ids := make([]string, len(values))
	for i, value := range values {
		var err error
		if ids[i], err = x.storedID(ref.Kind, value.Text()); err != nil {
			return err
		}
	}
	found, err := x.findAll(ref.Kind, ids)
	if err != nil {
		return err
	}
	for i, value := range values {
		switch o := found[i]; {
		case o.standing == owned:
			if ref.Kind == table.Model {
				resource = registryResource(o.prompt)
				if isSubject {
					x.resource, x.subjectMaker = resource, o.maker
				}
				err = x.require(ref.Verb, resource)
			}
			if err == nil && ref.Alters {
				err = x.requireMaker(o.maker, resource)
			}
			if ref.Kind == table.Experiment {
				x.experiment = o
			}
			// MLflow would store a new version under the client's spelling of its model's name.
			value.SetText(cmp.Or(o.name, ids[i]))
		case ref.MayBeNew && o.standing == absent:
			if ref.Kind == table.Trace && ref.Alters {
				x.newTraces = append(x.newTraces, ids[i])
			}
		case ref.MayBeNew:
			err = refusal.Invalid("The %s ID %.80q cannot be used. Choose a new, random one.", ref.Kind, value.Text())
		case x.row.Writes():
			err = x.missing(ref.Kind, value.Text())
		default:
			// MLflow answers for a missing object in many ways, so let it: it is asked for one.
			value.SetText(x.ghostFor(ref.Kind, value.Text()))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkObject is checkObjects for an ID that lies inside another value. It returns what
// to send in its place.
func (x *exchange) checkObject(ref table.Ref, id string) (string, error) {
	value := jsontree.NewString(id)
	err := x.checkObjects(ref, []*jsontree.Value{value})
	return value.Text(), err
}

func registryResource(isPrompt bool) access.Resource {
	if isPrompt {
		return access.Prompts
	}
	return access.Models
}

// MLflow reads each of "1", " 01", "+1" and "1.0" as experiment 1.
var experimentSpelling = regexp.MustCompile(`^\s*\+?0*(\d{1,19})(?:\.0)?\s*$`)

// storedID returns the one spelling under which MLflow knows what the client calls id.
func (x *exchange) storedID(kind table.Kind, id string) (string, error) {
	switch kind {
	case table.Model, table.ExperimentName:
		return x.prefix + id, nil
	case table.Experiment:
		if !isExperimentID(id) {
			m := experimentSpelling.FindStringSubmatch(id)
			if m == nil {
				return "", refusal.Invalid("Invalid experiment ID '%.80s'. Experiment ID must be a valid integer.", id)
			}
			id = m[1]
		}
		if id == defaultExperimentID {
			return x.defaultExperiment()
		}
	}
	return id, nil
}

func isExperimentID(s string) bool {
	return s != "" && len(s) <= 19 && strings.Trim(s, "0123456789") == "" && (s[0] != '0' || s == "0")
}

// ghostFor returns an ID that names nothing, to send in place of id.
func (x *exchange) ghostFor(kind table.Kind, id string) string {
	key := string(kind) + "/" + id
	ghost, known := x.ghosts[key]
	if !known {
		if x.ghosts == nil {
			x.ghosts = map[string]string{}
		}
		ghost = ghostID(kind, len(x.ghosts))
		if kinds[kind].id != "" {
			id = shorten(id, maxIDLength)
		}
		x.ghosts[key], x.originals = ghost, append(x.originals, ghost, id)
	}
	if kind == table.Model || kind == table.ExperimentName {
		return x.prefix + ghost
	}
	return ghost
}

// ghostID returns the n-th ID of its kind that names nothing.
func ghostID(kind table.Kind, n int) string {
	if kind == table.Experiment { // They count up from 0, in a 32-bit column.
		return strconv.Itoa(math.MaxInt32 - n)
	}
	var random [16]byte
	_, _ = rand.Read(random[:]) // It never fails.
	return kinds[kind].idPrefix + hex.EncodeToString(random[:])
}

// missing returns the refusal for a write to an object that is absent or another
// namespace's. Its words are MLflow's own for an absent one, in whichever version.
func (x *exchange) missing(kind table.Kind, id string) error {
	answer, err := x.ask(x.ctx, kinds[kind].lookup(x.ghostFor(kind, id)))
	if err != nil {
		return err
	}
	if text := answer.body.Get("message").Text(); answer.saysMissing() && text != "" {
		return refusal.Missing("%s", x.translateText(text))
	}
	return refusal.Missing("The %s %.200q does not exist.", kind, id)
}
