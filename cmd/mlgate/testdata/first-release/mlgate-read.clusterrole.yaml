apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  labels:
    app.kubernetes.io/managed-by: mlgate
  name: mlgate-read
rules:
- apiGroups:
  - community.mlflow.org
  resources:
  - experiments
  - models
  - prompts
  - datasets
  - gatewaysecrets
  - gatewaymodeldefinitions
  - gatewayendpoints
  - gatewaybudgets
  - gatewayguardrails
  - mcpservers
  - skills
  - webhooks
  verbs:
  - get
  - list
