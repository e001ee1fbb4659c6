package isolation

import (
	"strings"

	"github.com/mlgate/mlgate/internal/collation"
	"github.com/mlgate/mlgate/internal/refusal"
	"github.com/mlgate/mlgate/internal/table"
	"github.com/mlgate/mlgate/internal/tagname"
)

// These hold configuration that MLflow executes.
const (
	scheduleTag    = "mlflow.issueDetection.schedule"
	promptModelTag = "_mlflow_prompt_model_config"
)

// A reservation is why clients cannot write a tag as they like.
type reservation string

const (
	free         reservation = ""
	forNamespace reservation = "it says which namespace an object is in"
	forKind      reservation = "it says whether a name is a model or a prompt"
	forGate      reservation = "mlgate keeps it"
	forFiles     reservation = "it says where files are"
	forUser      reservation = "it records who made the run"
	// forValue marks a tag that clients may set and delete, but only under its exact key.
	forValue reservation = "mlgate checks its value"
)

// A guardedTag is a tag that mlgate reads or writes.
type guardedTag struct {
	key *collation.Key
	why reservation
}

func guard(why reservation, keys ...string) []guardedTag {
	tags := make([]guardedTag, len(keys))
	for i, key := range keys {
		tags[i] = guardedTag{collation.MustKey(key), why}
	}
	return tags
}

var (
	// Every tag that mlgate stores belongs here: the prefix alone is too short to tell a
	// lookalike from a word such as "ölçü.birim".
	guardedEverywhere = append(guard(forNamespace, NamespaceTag), guard(forGate, tagname.Default, tagname.Maker, tagname.Adopted, tagname.Folder)...)
	// MLflow reads a trace's files from wherever these point.
	fileTags = guard(forFiles, "mlflow.artifactLocation", "mlflow.trace.archiveLocation")

	guardedByKind = map[table.Kind][]guardedTag{
		table.Experiment:  guard(forValue, scheduleTag),
		table.Model:       append(guard(forKind, tagname.Prompt), guard(forValue, promptExperimentsTag, promptModelTag)...),
		table.Version:     append(guard(forKind, tagname.Prompt), guard(forValue, promptModelTag)...),
		table.LoggedModel: guard(forValue, versionsTag),
		table.Run:         guard(forUser, append(claimTags(), userTag)...),
		table.Trace:       fileTags,
	}
)

// A tagMatch is what a client's key means to mlgate. The zero tagMatch is an ordinary key.
type tagMatch struct {
	why reservation
	// given is the client's key, and guarded the one that a database may take it for.
	given, guarded string
}

// matchTag returns what key means on an object of a kind.
func matchTag(of table.Kind, key string, keepClientUser bool) tagMatch {
	for _, tags := range [][]guardedTag{guardedEverywhere, guardedByKind[of]} {
		for _, tag := range tags {
			if tag.key.MayEqual(key) && (tag.key.String() != userTag || !keepClientUser) {
				return tagMatch{tag.why, key, tag.key.String()}
			}
		}
	}
	if len(key) >= len(tagname.Prefix) && strings.EqualFold(key[:len(tagname.Prefix)], tagname.Prefix) {
		return tagMatch{forGate, key, key}
	}
	return tagMatch{}
}

// isLookalike reports that the client's key is not the guarded one, though it may pass for it.
func (m tagMatch) isLookalike() bool { return m.given != m.guarded }

func (m tagMatch) refuse() error {
	if m.isLookalike() {
		return refusal.Invalid("The tag %.250q is reserved: a database may take it for %q, and %s. Use another key.",
			m.given, m.guarded, m.why)
	}
	return refusal.Invalid("The tag %.250q is reserved: %s. It cannot be changed or removed.", m.given, m.why)
}

// checkSpanTag checks an attribute of a span that can become a tag of its trace.
func checkSpanTag(key string) error {
	for _, tag := range fileTags {
		if tag.key.MayEqual(key) {
			return tagMatch{tag.why, key, tag.key.String()}.refuse()
		}
	}
	return nil
}
