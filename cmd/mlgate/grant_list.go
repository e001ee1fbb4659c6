package main

import (
	"context"
	"fmt"
	"slices"

	rbacv1 "k8s.io/api/rbac/v1"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
)

type grantListCommand struct {
	Namespace string `short:"n" placeholder:"NAME" help:"The namespace. Default: all."`
	objectFlags
	rbacFlags
	namingFlags
}

func (grantListCommand) Help() string {
	return `It lists every RoleBinding of mlgate-read, mlgate-write, mlgate-promote or mlgate-admin, or of a Role that names objects, whoever made it. Other roles and ClusterRoleBindings can grant too; can-i sees those.

With an object, it lists only the grants that name it.

Examples:

  mlgate grant list -n team-a
  mlgate grant list -n team-a --model churn`
}

func (cmd *grantListCommand) Run(ctx context.Context, c console) error {
	var m mistakes
	m.optionalNamespace("--namespace", cmd.Namespace)
	target, naming := cmd.target(&m), cmd.naming(&m)
	cmd.check(&m)
	s := cmd.openExisting(&m)
	if err := m.err(); err != nil {
		return err
	}
	grants, err := readGrants(ctx, s, cmd.Namespace, naming)
	if err != nil {
		return err
	}
	if len(grants.all) == 0 && cmd.Namespace != "" {
		if namespace, err := s.Get(ctx, "Namespace", "", cmd.Namespace); err == nil && namespace == nil {
			return fmt.Errorf("namespace %q does not exist", cmd.Namespace)
		}
	}
	if !target.IsZero() {
		if grants.rolesErr != nil {
			return grants.rolesErr // An empty list would say that nobody has the object.
		}
		grants.all = slices.DeleteFunc(grants.all, func(g layout.StoredGrant) bool { return !g.Target.Same(target, naming) })
	}
	grants.warnOfUnread(c, "")

	header := []string{"NAMESPACE", "ROLE", "KIND", "SUBJECT", "BINDING"}
	if slices.ContainsFunc(grants.all, func(g layout.StoredGrant) bool { return !g.Target.IsZero() }) {
		header = append(header, "OBJECT")
	}
	var rows [][]string
	for _, g := range grants.all {
		subject := g.Subject.Name
		if g.Subject.Kind == rbacv1.ServiceAccountKind {
			subject = g.Subject.Namespace + "/" + subject
		}
		rows = append(rows, []string{g.Namespace, string(g.Role), g.Subject.Kind, subject, g.Binding, g.Target.String()}[:len(header)])
	}
	return c.table(header, rows)
}
