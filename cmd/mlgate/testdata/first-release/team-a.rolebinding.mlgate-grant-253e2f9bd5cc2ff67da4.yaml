apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-grant-253e2f9bd5cc2ff67da4
  namespace: team-a
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-read
subjects:
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: descope:team:T2
