package isolation

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/collation"
	"github.com/mlgate/mlgate/internal/table"
)

// A change is what a request does that could reach a protected alias. It is plain data, and the
// zero change reaches none.
type change struct {
	effect   table.Effect
	resource access.Resource
	// model is the stored name, for a change in the registry. alias may be a stage, and newName is for a rename.
	model, version, alias, newName string

	// files are where a change to files is made. byPrefix reports that it may take their neighbours too.
	files    []artifacts.Address
	byPrefix bool
	// run and loggedModel name one that is about to be made.
	run, loggedModel string
	// job is one whose run is about to be deleted.
	job string
}

// promptContentTags hold what a version of a prompt serves.
var promptContentTags = []string{"mlflow.prompt.text", "_mlflow_prompt_type", "_mlflow_prompt_response_format", promptModelTag}

// planChange reads a request that is confined, and so has stored names.
func (p *planner) planChange() (change, error) {
	var failure error
	text := func(field string) string {
		value, err := p.text(field)
		failure = cmp.Or(failure, err)
		return value
	}
	c, workspace := change{effect: p.row.Effect, resource: p.resource}, artifacts.Workspace(p.scheme.workspace())
	switch at := p.file; c.effect {
	case table.SetsAlias:
		c.model, c.alias, c.version = p.primary.id, text("alias"), text("version")
	case table.RemovesAlias:
		c.model, c.alias = p.primary.id, text("alias")
	case table.SetsStage:
		c.model, c.alias, c.version = p.primary.id, text("stage"), text("version")
	case table.RemovesVersion:
		c.model, c.version = p.primary.id, text("version")
	case table.RemovesModel:
		if c.model = p.primary.id; p.row.Name() == table.RenameModel {
			c.newName = strings.TrimPrefix(text("new_name"), p.scheme.prefix(table.Model))
		}
	case table.EditsVersionTag:
		key := text("key")
		if p.resource == access.Prompts && slices.ContainsFunc(promptContentTags, func(tag string) bool { return collation.MayEqual(tag, key) }) {
			c.model, c.version = p.primary.id, text("version")
		}
	case table.WritesPath, table.DeletesPath:
		c.files = []artifacts.Address{at.address, at.holder.Stored(at.address)}
		c.byPrefix = c.effect == table.DeletesPath && at.address != at.holder.Folder
	case table.WritesParts:
		path := text("path")
		c.files = append(at.address.ReachByName(path), at.holder.Stored(at.address).ReachByName(path)...)
	case table.WritesBelow:
		c.files = []artifacts.Address{workspace.URI(p.primary.root).Reach(text("path"))}
	case table.DiscardsFiles, table.WritesNewRun:
		c.files = []artifacts.Address{workspace.URI(p.primary.root)}
	case table.DiscardsJobRun:
		c.job = p.primary.id
	case table.PlacesFiles:
		if location := text("artifact_location"); location != "" {
			c.files = []artifacts.Address{workspace.URI(location)}
		}
	case table.AddsLoggedModel:
		c.run, c.loggedModel = text("source_run_id"), text("name")
	}
	return c, failure
}

// reaches reports whether the change alters the files that an alias serves.
func (c change) reaches(served servedFiles) bool {
	if c.run != "" {
		return c.run == served.inRun.run && served.inRun.mayLoad(c.loggedModel)
	}
	for _, at := range c.files {
		for _, folder := range served.folders {
			// New runs get folders of their own.
			isAbove := at.MayContain(folder) && c.effect != table.PlacesFiles && c.effect != table.WritesNewRun
			if folder.MayContain(at) || isAbove || c.byPrefix && at.IsPrefixOf(folder) {
				return true
			}
		}
	}
	return false
}
