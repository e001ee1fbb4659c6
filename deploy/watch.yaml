# What the account of gate.yaml also needs with MLFLOW_K8S_WATCH=true. The Helm chart's "watch" grants the same.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mlgate-watch
rules:
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [watch]
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings, clusterroles, clusterrolebindings]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: mlgate-watch
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-watch
subjects:
  - kind: ServiceAccount
    name: mlgate
    namespace: mlgate
