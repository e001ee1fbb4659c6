package main

import (
	"context"
	"slices"
	"strings"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
	"github.com/mlgate/mlgate/internal/env"
)

const (
	everyone = "everyone"
	// Not system:authenticated, which on some managed clusters is anyone with an account at the cloud.
	allServiceAccounts = "system:serviceaccounts"
)

type catalogCommand struct {
	Create catalogCreateCommand `cmd:"" help:"Make the shared namespace and its bindings."`
}

func (catalogCommand) Help() string {
	return `Example:

  mlgate catalog create catalog --publishers descope:role:publisher`
}

type catalogCreateCommand struct {
	Name            string   `arg:"" optional:"" help:"The shared namespace."`
	Publishers      []string `placeholder:"GROUP" sep:"none" help:"An RBAC group that gets write, or \"everyone\" for everyone signed in. Required; repeatable."`
	Admins          []string `placeholder:"GROUP" sep:"none" help:"An RBAC group that may change and delete what others have published. Repeatable."`
	Source          []string `default:"descope" sep:"none" help:"Whose sign-in counts: descope, oidc, header or a further issuer's name. Repeatable."`
	ServiceAccounts bool     `default:"true" negatable:"" help:"Let every service account of the cluster read, as is the default."`
	Existing        bool     `help:"Take a namespace that exists and has no owner."`
	protectFlags
	changeFlags
}

func (catalogCreateCommand) Help() string {
	return `Everyone signed in reads. The bindings are the same for the modes org and public; in public mode mlgate itself lets anonymous callers read.

Running it again sets the bindings as the flags say.

Example:

  mlgate catalog create catalog --publishers descope:role:publisher \
      --admins descope:team:T2platform`
}

func (cmd *catalogCreateCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	m.namespace("<name>", cmd.Name)
	m.check(len(cmd.Publishers) > 0, "--publishers is required: an RBAC group such as descope:role:publisher, or %q", everyone)
	m.check(!slices.Contains(cmd.Admins, everyone), "--admins cannot be %q: anyone could replace a model that every team loads", everyone)
	m.ids("--publishers", cmd.Publishers...)
	m.ids("--admins", cmd.Admins...)
	for _, source := range cmd.Source {
		m.source(source)
	}
	protected := cmd.protectedAliases(&m)
	cmd.check(&m)
	var s store.Store
	if !cmd.offline() {
		s = cmd.open(&m)
	}
	if err := m.err(); err != nil {
		return err
	}
	cmd.warn(c)

	catalog := cmd.catalog()
	take := takeover{allowed: cmd.Existing}
	if cmd.RBAC == "" {
		take.effect = "new pods must meet restricted pod security"
	}
	namespace, err := claim(ctx, c, s, catalog.Namespace(), take, protected)
	if err != nil {
		return err
	}
	return cmd.carryOut(ctx, c, s, basicRoles, append([]step{namespace}, bind(catalog.Bindings()...)...))
}

func (cmd *catalogCreateCommand) catalog() layout.Catalog {
	var signedIn []string
	for _, source := range cmd.Source {
		signedIn = append(signedIn, access.Subject{Source: source}.Group())
	}
	catalog := layout.Catalog{Name: cmd.Name, Readers: slices.Clone(signedIn), Admins: cmd.Admins}
	if cmd.ServiceAccounts {
		catalog.Readers = append(catalog.Readers, allServiceAccounts)
	}
	for _, group := range cmd.Publishers {
		if group == everyone {
			catalog.Publishers = append(catalog.Publishers, signedIn...)
		} else {
			catalog.Publishers = append(catalog.Publishers, group)
		}
	}
	return catalog
}

func (cmd *catalogCreateCommand) warn(c console) {
	for _, source := range cmd.Source {
		c.warnOfSource(source)
		may := "read"
		if slices.Contains(cmd.catalog().Publishers, access.Subject{Source: source}.Group()) {
			may = "read and publish to"
		}
		switch source {
		case access.SourceHeader: // The proxy decides who gets in.
		case access.SourceDescope:
			c.warnf("Descope's default flow lets anyone sign up, and so %s this catalog; restrict sign-up in your flow", may)
		default:
			c.warnf("everyone who can get a token from the issuer %q may %s this catalog; "+
				"if it is open to the public, as GitHub Actions and Google are, set %s", source, may, requiredClaimsVariable(source))
		}
	}
	for _, group := range slices.Concat(cmd.Publishers, cmd.Admins) {
		if group != everyone && !strings.Contains(group, ":") {
			c.warnf("the group %q matches only Kubernetes tokens; other groups start with their source, as in descope:role:publisher", group)
		}
	}
}

// requiredClaimsVariable names the variable that limits which of an OIDC issuer's tokens are accepted.
func requiredClaimsVariable(source string) string {
	if source == access.SourceOIDC {
		source = ""
	}
	return env.IssuerPrefix(source) + "REQUIRED_CLAIMS"
}
