# The gate's own account, with the minimum permissions that it needs. The Helm chart makes the same.
apiVersion: v1
kind: Namespace
metadata:
  name: mlgate
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: mlgate
  namespace: mlgate
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mlgate-gate
rules:
  - apiGroups: [authorization.k8s.io]
    resources: [subjectaccessreviews]
    verbs: [create]
  # For service account tokens that are projected for the audience mlgate.
  - apiGroups: [authentication.k8s.io]
    resources: [tokenreviews]
    verbs: [create]
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [get, list]
  # To find the objects that rules name in resourceNames. No access review can ask that.
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings, clusterroles, clusterrolebindings]
    verbs: [list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: mlgate-gate
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-gate
subjects:
  - kind: ServiceAccount
    name: mlgate
    namespace: mlgate
