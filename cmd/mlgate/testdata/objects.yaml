# mlgate team create team-a --team-id T1 --owner U1
---
apiVersion: v1
kind: Namespace
metadata:
  annotations:
    community.mlflow.org/team-id: T1
    community.mlflow.org/team-source: descope
  labels:
    app.kubernetes.io/managed-by: mlgate
    pod-security.kubernetes.io/enforce: restricted
  name: team-a
---
apiVersion: v1
kind: ServiceAccount
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: pipeline
  namespace: team-a
---
apiVersion: v1
kind: ResourceQuota
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-quota
  namespace: team-a
spec:
  hard:
    pods: "50"
    requests.cpu: "16"
    requests.memory: 64Gi
---
apiVersion: v1
kind: LimitRange
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-limits
  namespace: team-a
spec:
  limits:
  - defaultRequest:
      cpu: 100m
      memory: 256Mi
    type: Container
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-default-deny
  namespace: team-a
spec:
  egress:
  - ports:
    - port: 53
      protocol: UDP
    - port: 53
      protocol: TCP
  - ports:
    - port: 8080
      protocol: TCP
    to:
    - namespaceSelector:
        matchLabels:
          kubernetes.io/metadata.name: mlgate
      podSelector:
        matchLabels:
          app.kubernetes.io/name: mlgate
  - ports:
    - port: 5353
      protocol: UDP
    - port: 5353
      protocol: TCP
    to:
    - namespaceSelector:
        matchLabels:
          kubernetes.io/metadata.name: openshift-dns
      podSelector: {}
  - to:
    - podSelector: {}
  ingress:
  - from:
    - podSelector: {}
  podSelector: {}
  policyTypes:
  - Ingress
  - Egress
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-members
  namespace: team-a
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-write
subjects:
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: descope:team:T1
---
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
  name: descope:team:T1:human:U1
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: descope:team:T1:role:Tenant Admin
---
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
# mlgate catalog create shared --publishers everyone --admins descope:role:curator
---
apiVersion: v1
kind: Namespace
metadata:
  annotations:
    community.mlflow.org/catalog: "true"
  labels:
    app.kubernetes.io/managed-by: mlgate
    pod-security.kubernetes.io/enforce: restricted
  name: shared
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-catalog-readers
  namespace: shared
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-read
subjects:
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: descope:authenticated
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: system:serviceaccounts
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-catalog-publishers
  namespace: shared
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-write
subjects:
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: descope:authenticated
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-catalog-admins
  namespace: shared
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-admin
subjects:
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: descope:role:curator
# mlgate grant create read -n team-a --team T2
---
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
# mlgate grant create admin -n team-a --team T1 --human a:b --agent A1 --agent-session S1 --source oidc
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-grant-95b82be8a5923868d3c9
  namespace: team-a
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-admin
subjects:
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: oidc:team:T1:human:a%3Ab:agent:A1:session:S1
# mlgate grant create promote -n team-a --service-account team-b/pipeline
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-grant-c7c580d24dcb3258ee8b
  namespace: team-a
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: mlgate-promote
subjects:
- kind: ServiceAccount
  name: pipeline
  namespace: team-b
# mlgate grant create admin -n team-a --team T2 --model churn
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-grant-model-020476785d507f9531e2
  namespace: team-a
rules:
- apiGroups:
  - community.mlflow.org
  resourceNames:
  - churn
  resources:
  - models
  verbs:
  - get
  - list
  - update
  - delete
- apiGroups:
  - community.mlflow.org
  resourceNames:
  - churn
  resources:
  - models/promotion
  verbs:
  - update
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-grant-model-020476785d507f9531e2
  namespace: team-a
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: mlgate-grant-model-020476785d507f9531e2
subjects:
- apiGroup: rbac.authorization.k8s.io
  kind: Group
  name: descope:team:T2
# mlgate grant create write -n team-a --service-account team-b/pipeline --prompt greet --naming kubeflow
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-grant-prompt-c10d727bb2ece01e4e43
  namespace: team-a
rules:
- apiGroups:
  - mlflow.kubeflow.org
  resourceNames:
  - greet
  resources:
  - registeredmodels
  verbs:
  - get
  - list
  - update
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-grant-prompt-c10d727bb2ece01e4e43
  namespace: team-a
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: mlgate-grant-prompt-c10d727bb2ece01e4e43
subjects:
- kind: ServiceAccount
  name: pipeline
  namespace: team-b
