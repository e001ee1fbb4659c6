apiVersion: v1
kind: Namespace
metadata:
  name: team-a
  annotations:
    community.mlflow.org/team-id: team-a
---
apiVersion: v1
kind: Namespace
metadata:
  name: team-b
  annotations:
    community.mlflow.org/team-id: team-b
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: demo-editor
rules:
  - apiGroups: [community.mlflow.org]
    resources: ["*"]
    verbs: [get, list, create, update, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: demo-viewer
rules:
  - apiGroups: [community.mlflow.org]
    resources: ["*"]
    verbs: [get, list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: editors
  namespace: team-a
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-editor}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: "descope:team:team-a"}
  - {kind: ServiceAccount, name: a-pipeline, namespace: team-a}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: viewers
  namespace: team-a
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-viewer}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:viewer"}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: editors
  namespace: team-b
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-editor}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: "descope:team:team-b"}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: viewers
  namespace: team-b
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: demo-viewer}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:viewer"}
