apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-pipeline
  namespace: team-a
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-write
subjects:
- kind: ServiceAccount
  name: pipeline
  namespace: team-a
