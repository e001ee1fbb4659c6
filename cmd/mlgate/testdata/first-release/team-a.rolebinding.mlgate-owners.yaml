apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-owners
  namespace: team-a
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-admin
subjects:
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: descope:team:T1:role:Tenant Admin
