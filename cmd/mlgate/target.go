package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/mlgate/mlgate/cmd/mlgate/internal/layout"
	"github.com/mlgate/mlgate/cmd/mlgate/internal/store"
	"github.com/mlgate/mlgate/ssar"
)

// rbacFlags say where RBAC is kept: in a directory, or else in a cluster.
type rbacFlags struct {
	RBAC       string `name:"rbac" placeholder:"DIR" help:"Use the RBAC files in this directory, and no cluster."`
	Kubeconfig string `placeholder:"FILE" help:"The cluster's kubeconfig. Default: KUBECONFIG, else the pod's account, else ~/.kube/config."`
	Context    string `placeholder:"NAME" help:"The kubeconfig's context. Default: its current one."`
}

func (f rbacFlags) check(m *mistakes) {
	m.check(f.RBAC == "" || f.Kubeconfig+f.Context == "", "give --rbac, or --kubeconfig and --context, not both")
}

func (f rbacFlags) clusterConfig() (ssar.Config, error) {
	config, err := ssar.ConfigFromEnv()
	config.Kubeconfig, config.Context = f.Kubeconfig, f.Context
	return config, err
}

// open adds to m what keeps it from returning a store. It sends no request.
func (f rbacFlags) open(m *mistakes) store.Store {
	if f.RBAC != "" {
		s, err := store.Files(f.RBAC)
		m.add(err)
		return s
	}
	config, envErr := f.clusterConfig()
	cluster, err := config.RESTConfig()
	if err := errors.Join(envErr, err); err != nil {
		m.add(fmt.Errorf("%w\nto work without a cluster, give --rbac DIR", err))
		return nil
	}
	s, err := store.Cluster(cluster)
	m.add(err)
	return s
}

// openExisting is like open, but a directory that does not exist is a mistake, not a fresh start.
func (f rbacFlags) openExisting(m *mistakes) store.Store {
	if f.RBAC != "" {
		_, err := os.Stat(f.RBAC)
		m.check(err == nil, "--rbac: %w", err)
	}
	return f.open(m)
}

// changeFlags are those of a command that changes RBAC.
type changeFlags struct {
	rbacFlags
	DryRun bool `help:"Print the objects as YAML and change nothing."`
}

// offline reports whether the command must do without a store.
func (f changeFlags) offline() bool { return f.DryRun && f.RBAC == "" }

// A step is one thing to do to one object.
type step struct {
	do     func(context.Context, store.Store, store.Object) (store.Outcome, error)
	object store.Object
	// removes keeps the object out of a dry run's YAML, which may be piped to kubectl apply.
	removes bool
}

// bind returns the steps that leave exactly these bindings. One with no subjects is removed.
func bind(bindings ...layout.Binding) []step {
	steps := make([]step, len(bindings))
	for i, b := range bindings {
		steps[i] = step{do: store.Apply, object: b.Object()}
		if len(b.Subjects) == 0 {
			steps[i].do, steps[i].removes = store.Remove, true
		}
	}
	return steps
}

// carryOut takes the steps in order, or prints them. It sees to the ClusterRoles of roles first.
func (f changeFlags) carryOut(ctx context.Context, c console, s store.Store, roles []layout.Role, steps []step) error {
	if !f.offline() {
		first, err := f.missingRoles(ctx, c, s, roles)
		if err != nil {
			return err
		}
		steps = append(first, steps...)
	}
	for _, step := range steps {
		if f.DryRun {
			if step.removes {
				continue
			}
			if err := c.yaml(step.object); err != nil {
				return err
			}
			continue
		}
		outcome, err := step.do(ctx, s, step.object)
		if err != nil {
			return fmt.Errorf("%s: %w", store.Name(step.object), err)
		}
		if outcome != store.Absent {
			c.printf("%s %s", store.Name(step.object), outcome)
		}
	}
	return nil
}

// basicRoles are those that teams and catalogs bind, and that every release has installed.
var basicRoles = []layout.Role{layout.Read, layout.Write, layout.Admin}

const updateRoles = "upgrade the Helm chart, or apply this release's deploy/roles.yaml"

// missingRoles returns the steps that add the roles to a directory. It adds none to a
// cluster: Helm would refuse to install over roles that it did not make.
func (f changeFlags) missingRoles(ctx context.Context, c console, s store.Store, roles []layout.Role) ([]step, error) {
	var steps []step
	for _, role := range roles {
		// Someone who may bind a role need not be allowed to read it.
		if found, err := s.Get(ctx, "ClusterRole", "", role.ClusterRoleName()); found != nil || err != nil {
			continue
		}
		switch {
		case f.RBAC != "":
			steps = append(steps, step{do: store.Ensure, object: role.ClusterRole()})
		case role == layout.Promote:
			// Going on could replace a grant that works with one that grants nothing.
			return nil, fmt.Errorf("the ClusterRole %s does not exist: %s", role.ClusterRoleName(), updateRoles)
		default:
			c.warnf("the ClusterRole %s does not exist, so bindings to it grant nothing: install the Helm chart, or apply deploy/roles.yaml", role.ClusterRoleName())
		}
	}
	return steps, nil
}

func (c console) yaml(o store.Object) error {
	text, err := store.YAML(o)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(c.out, "---\n%s", text)
	return err
}
