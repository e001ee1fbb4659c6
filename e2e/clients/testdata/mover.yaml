apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: mover, namespace: team-a}
rules:
  - {apiGroups: [community.mlflow.org], resources: [experiments], verbs: [get, list]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: mover, namespace: team-a}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: mover}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:mover"}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: mover, namespace: team-b}
rules:
  - {apiGroups: [community.mlflow.org], resources: [experiments], verbs: [get, list, create, update]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: mover, namespace: team-b}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: mover}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:mover"}
