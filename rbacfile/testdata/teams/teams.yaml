# Two teams. Équipe B may read team A's models.
apiVersion: v1
kind: Namespace
metadata:
  name: team-a
  annotations:
    community.mlflow.org/team-id: T1
---
apiVersion: v1
kind: Namespace
metadata:
  name: team-b
  annotations:
    community.mlflow.org/team-id: Équipe B
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: model-reader
  namespace: team-a
rules:
  - apiGroups: [community.mlflow.org]
    resources: [models]
    verbs: [get, list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: team-b-reads
  namespace: team-a
roleRef:
  kind: Role
  name: model-reader
subjects:
  - kind: Group
    name: "descope:team:Équipe B"
