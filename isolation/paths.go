package isolation

import (
	"github.com/mlgate/mlgate/internal/artifacts"
	"github.com/mlgate/mlgate/internal/refusal"
)

func checkRelativePath(path string) error {
	if !artifacts.IsRelative(path) {
		return refusal.Invalid("Invalid path %.200q: it must be relative, and have no \"..\".", path)
	}
	return nil
}

func checkChildID(id string) error {
	if !plausibleID.MatchString(id) {
		return refusal.Invalid("Invalid ID %.200q: it may hold only letters, digits and the characters _ . : -", id)
	}
	return nil
}

func (x *exchange) isAllowedLocation(uri string) bool {
	return artifacts.InLocations(uri, x.cfg.Locations[x.Namespace])
}

func (x *exchange) checkLocation(uri string) error {
	if !x.isAllowedLocation(uri) {
		return refusal.Denied("The artifact_location %.200q is not allowed in the namespace %q. "+
			"Leave it out, or ask an administrator to allow it.", artifacts.WithoutSecrets(uri), x.Namespace)
	}
	return nil
}
