package rbac_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"
)

func render(t *testing.T, flags string) string {
	t.Helper()
	return mustHelm(t, kube, "template mlgate"+chart+"--namespace exposed --set roles.create=false "+flags+requiredValues)
}

func TestTheChartsIngress(t *testing.T) {
	assert.NotRegexp(t, "kind: (Ingress|HTTPRoute|ServiceMonitor|PrometheusRule)", render(t, "--set ingress=null,httpRoute=null,monitoring=null"))
	apply(t, namespaceYAML("exposed")+render(t, `--set ingress.host=mlflow.example.com,ingress.tlsSecret=tls,ingress.className=nginx`+
		` --set-string ingress.annotations.nginx\.ingress\.kubernetes\.io/proxy-read-timeout=60`))
	ingress := get[networkingv1.Ingress](t, kube, "/apis/networking.k8s.io/v1/namespaces/exposed/ingresses/mlgate")
	assert.Subset(t, ingress.Annotations, map[string]string{
		"nginx.ingress.kubernetes.io/proxy-body-size": "0", "nginx.ingress.kubernetes.io/proxy-read-timeout": "60",
	})
	assert.Equal(t, []networkingv1.IngressTLS{{Hosts: []string{"mlflow.example.com"}, SecretName: "tls"}}, ingress.Spec.TLS)
	backend := ingress.Spec.Rules[0].HTTP.Paths[0].Backend.Service
	assert.Equal(t, get[corev1.Service](t, kube, "/api/v1/namespaces/exposed/services/"+backend.Name).Spec.Ports[0].Name, backend.Port.Name)
}

// The API server lacks these kinds, so only how they fit together is checked.
func TestTheChartsCustomResources(t *testing.T) {
	objects := map[string]*unstructured.Unstructured{}
	for document := range strings.SplitSeq(render(t, "--set httpRoute.host=mlflow.example.com,httpRoute.parentRefs[0].name=public"+
		" --set monitoring.serviceMonitor=true,monitoring.alerts=true,monitoring.labels.release=prometheus"), "\n---\n") {
		var o unstructured.Unstructured
		require.NoError(t, yaml.Unmarshal([]byte(document), &o.Object))
		objects[o.GetKind()+"/"+o.GetName()] = &o
	}
	spec := func(key string) fields {
		require.Contains(t, objects, key)
		return objects[key].Object["spec"].(fields)
	}
	assert.Equal(t, []any{fields{"backendRefs": []any{fields{"name": "mlgate", "port": int64(80)}}, "timeouts": fields{"request": "0s"}}},
		spec("HTTPRoute/mlgate")["rules"])
	assert.NotEmpty(t, spec("PrometheusRule/mlgate")["groups"])
	assert.Equal(t, spec("Service/mlgate")["selector"], spec("Service/mlgate-metrics")["selector"])
	selector, _, err := unstructured.NestedStringMap(spec("ServiceMonitor/mlgate"), "selector", "matchLabels")
	require.NoError(t, err)
	assert.Subset(t, objects["Service/mlgate-metrics"].GetLabels(), selector)
	assert.NotSubset(t, objects["Service/mlgate"].GetLabels(), selector)
	for _, key := range []string{"ServiceMonitor/mlgate", "PrometheusRule/mlgate"} {
		assert.Equal(t, "prometheus", objects[key].GetLabels()["release"])
	}
}

func TestTheChartsGoMemoryLimit(t *testing.T) {
	assert.Contains(t, render(t, ""), "value: 384MiB")
	assert.Contains(t, render(t, "--set resources.limits.memory=2Gi"), "value: 1536MiB")
	assert.NotContains(t, render(t, "--set resources.limits.memory=1.5G"), "GOMEMLIMIT")
	assert.NotContains(t, render(t, "--set resources=null"), "GOMEMLIMIT")
	assert.Equal(t, 1, strings.Count(render(t, "--set extraEnv[0].name=GOMEMLIMIT,extraEnv[0].value=1GiB"), "GOMEMLIMIT"))
}
