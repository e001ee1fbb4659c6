package loginui

import (
	"slices"

	"github.com/mlgate/mlgate/internal/page"
)

// flowPolicy allows what Descope documents for its component, less inline styles, and the
// hosts of its images.
func (h *Handler) flowPolicy(baseURL string) page.Policy {
	extra := originsOf(h.config.FlowOrigins...)
	hosts := slices.Concat(extra, originsOf(baseURL, h.config.ComponentCDN),
		[]string{"https://static.descope.com", "https://static2.descope.com", "https://descopecdn.com"})
	// Stock images, and those that a project uploads. Widgets read an SVG image with fetch.
	images := []string{"https://imgs.descope.com", "https://content.app.descope.com"}
	return page.Policy{
		Scripts: true,
		Connect: slices.Concat([]string{"'self'"}, hosts, images),
		Images:  slices.Concat(originsOf(h.config.LogoURL), hosts, images),
		Styles:  slices.Concat(extra, []string{"https://fonts.googleapis.com"}),
		Fonts:   slices.Concat(hosts, []string{"https://fonts.gstatic.com", "data:"}),
		Frames:  extra,
		Forms:   []string{"https:"}, // SAML posts a form to a provider that only Descope knows.
	}
}

func originsOf(addresses ...string) []string {
	var origins []string
	for _, address := range addresses {
		if origin := originOf(address); origin != "" && !slices.Contains(origins, origin) {
			origins = append(origins, origin)
		}
	}
	return origins
}
