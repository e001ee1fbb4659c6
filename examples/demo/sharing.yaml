# What the demo adds to its teams: a writer who cannot promote, and a guest who sees one model.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: writer, namespace: team-a}
rules:
  - {apiGroups: [community.mlflow.org], resources: [experiments, models, prompts, datasets], verbs: [get, list, create, update]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: writer, namespace: team-a}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: writer}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:a-writer"}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: guest, namespace: team-a}
rules:
  - {apiGroups: [community.mlflow.org], resources: [models], resourceNames: [iris-classifier], verbs: [get]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: guest, namespace: team-a}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: guest}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: User, name: "descope:user:guest"}
