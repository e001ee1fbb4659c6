package layout

import (
	corev1 "k8s.io/api/core/v1"

	"github.com/mlgate/mlgate/access"
)

// CatalogAnnotation is "true" on a shared namespace, so that no team is given it by mistake.
const CatalogAnnotation = access.Group + "/catalog"

// A Catalog is a namespace that teams share. Its fields hold RBAC groups.
type Catalog struct {
	Name       string
	Readers    []string
	Publishers []string
	Admins     []string
}

// Namespace returns the catalog's namespace, which no team owns.
func (c Catalog) Namespace() Object {
	meta := namespaceMetadata(c.Name)
	meta.Annotations = map[string]string{CatalogAnnotation: "true"}
	return object("v1", "Namespace", &corev1.Namespace{ObjectMeta: meta})
}

// Bindings returns the permissions of readers, publishers and admins. Each may have no subjects.
func (c Catalog) Bindings() []Binding {
	return []Binding{
		{c.Name, "mlgate-catalog-readers", Read, groups(c.Readers...)},
		{c.Name, "mlgate-catalog-publishers", Write, groups(c.Publishers...)},
		{c.Name, "mlgate-catalog-admins", Admin, groups(c.Admins...)},
	}
}
