package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"
	authorization "k8s.io/api/authorization/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	authorizationclient "k8s.io/client-go/kubernetes/typed/authorization/v1"

	"github.com/mlgate/mlgate/access"
	"github.com/mlgate/mlgate/e2e/rig"
)

// reviewsAtOnce is the gate's own concurrency when it lists namespaces.
const reviewsAtOnce = 8

// inParallel calls do for each number from start up to end.
func inParallel(start, end int, do func(i int) error) {
	var group errgroup.Group
	group.SetLimit(reviewsAtOnce)
	for i := start; i < end; i++ {
		group.Go(func() error { return do(i) })
	}
	check(group.Wait())
}

// bareReviewer returns a function that makes one review with client-go alone, as the gate would ask it.
func (l *lab) bareReviewer() func(namespace string) error {
	config := must(l.kube.GateConfig().RESTConfig())
	config.QPS = -1
	reviews := must(authorizationclient.NewForConfig(config)).SubjectAccessReviews()
	caller := access.Identity{Source: access.SourceDescope, ID: rig.AEditor, Human: rig.AEditor, Teams: []string{rig.TeamA}}.Named()
	return func(namespace string) error {
		_, err := reviews.Create(l.ctx, &authorization.SubjectAccessReview{Spec: authorization.SubjectAccessReviewSpec{
			User: caller.User, Groups: caller.Groups, ResourceAttributes: &authorization.ResourceAttributes{
				Namespace: namespace, Verb: "list", Group: access.Group, Resource: "experiments",
			},
		}}, metav1.CreateOptions{})
		return err
	}
}

func (l *lab) namespaces() {
	review := l.bareReviewer()
	bareReviews := func(n int) func() float64 {
		return timed(func() { inParallel(0, n, func(i int) error { return review(fmt.Sprint("ns-", i)) }) })
	}
	listing := func(gate server) func() float64 {
		return timed(func() {
			response := l.send(http.MethodGet, gate.url+"/ajax-api/2.0/mlflow/namespaces", nil)
			defer response.Close()
			if body := must(io.ReadAll(response)); bytes.Count(body, []byte(`"name"`)) != 1 {
				panic(fmt.Sprintf("the caller has one namespace, not %s", body))
			}
		})
	}
	byReviews := listing(l.startGate(l.mlflow.URL))
	byBindings := listing(l.startGate(l.mlflow.URL, "MLFLOW_K8S_READ_BINDINGS=true", "KUBECONFIG="+l.kube.AdminKubeconfig))

	l.makeNamespaces(0, 500)
	few := medians(7, byReviews, byBindings, bareReviews(500))
	report("One user's namespace among 500, against 500 bare reviews", "ms", few[0], few[2], atMost(2))
	report("The same with `ReadBindings`", "ms", few[1], few[2], atMost(2))
	l.makeNamespaces(500, 5000)
	many := medians(3, byReviews, byBindings, bareReviews(5000))
	report("Among 5,000, against among 500", "ms", many[0], few[0], linear)
	report("The same with `ReadBindings`", "ms", many[1], few[1], linear)
	report("The same for bare reviews, for scale", "ms", many[2], few[2], target{})

	// A change in the cluster before each listing leaves it no cached decision to gain from.
	byWatch := listing(l.startWatchingGate())
	afterChange := func() float64 {
		check(l.kube.Settle(l.ctx))
		time.Sleep(100 * time.Millisecond)
		return byWatch()
	}
	watched := medians(31, afterChange, bareReviews(20))
	report("One user's namespace among 5,000 with the watch, against 20 bare reviews", "ms", watched[0], watched[1], atMost(1))
}

// makeNamespaces gives each a team with a RoleBinding.
func (l *lab) makeNamespaces(start, end int) {
	inParallel(start, end, func(i int) error {
		name := fmt.Sprint("ns-", i)
		namespace := json.RawMessage(fmt.Sprintf(`{"metadata":{"name":%q}}`, name))
		if err := l.kube.Do(l.ctx, http.MethodPost, "/api/v1/namespaces", namespace, nil); err != nil {
			return err
		}
		binding := json.RawMessage(fmt.Sprintf(`{"metadata":{"name":"members"},"roleRef":{"kind":"ClusterRole","name":"mlgate-write"},`+
			`"subjects":[{"kind":"Group","name":"descope:team:%s"}]}`, name))
		return l.kube.Do(l.ctx, http.MethodPost, "/apis/rbac.authorization.k8s.io/v1/namespaces/"+name+"/rolebindings", binding, nil)
	})
	check(l.kube.Settle(l.ctx))
}
