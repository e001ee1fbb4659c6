# One of each thing that RBAC can say. See TestAgreementOnATable.
apiVersion: v1
kind: List
items:
  - apiVersion: v1
    kind: Namespace
    metadata:
      name: table-a
      annotations: {community.mlflow.org/team-id: T-table, community.mlflow.org/protected-aliases: "champion,production"}
  - apiVersion: v1
    kind: Namespace
    metadata: {name: table-b}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: table-all}
rules:
  - {apiGroups: ["*"], resources: ["*"], verbs: ["*"]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: narrow, namespace: table-a}
rules:
  - {apiGroups: [community.mlflow.org], resources: [models], verbs: [get]}
  - {apiGroups: [community.mlflow.org], resources: [prompts], verbs: [get], resourceNames: [greeting]}
  - {apiGroups: [community.mlflow.org], resources: ["*/use"], verbs: [create]}
  - {apiGroups: [community.mlflow.org], resources: ["gatewayendpoints/*"], verbs: [update]}
  - {apiGroups: [""], resources: [experiments], verbs: [get]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: narrow, namespace: table-a}
roleRef: {kind: Role, name: narrow}
subjects:
  - {kind: User, name: table-narrow}
  - {kind: ServiceAccount, name: local}
  - {kind: ServiceAccount, name: foreign, namespace: table-b}
---
# The Role of this name is in another namespace.
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: dangling, namespace: table-b}
roleRef: {kind: Role, name: narrow}
subjects:
  - {kind: User, name: table-narrow}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: all, namespace: table-b}
roleRef: {kind: ClusterRole, name: table-all}
subjects:
  - {kind: Group, name: table-owners}
  - {kind: Group, name: "system:serviceaccounts:table-b"}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: table-root}
roleRef: {kind: ClusterRole, name: table-all}
subjects:
  - {kind: User, name: table-root}
