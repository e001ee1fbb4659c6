# What can be granted in a namespace. Bind these with RoleBindings: a ClusterRoleBinding
# would grant them in every team's namespace.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mlgate-read
rules:
  - apiGroups: [community.mlflow.org]
    verbs: [get, list]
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
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mlgate-write
rules:
  - apiGroups: [community.mlflow.org]
    verbs: [get, list, create, update]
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
  - apiGroups: [community.mlflow.org]
    verbs: [create]
    resources: [gatewayendpoints/use]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mlgate-promote
rules:
  - apiGroups: [community.mlflow.org]
    verbs: [get, list, create, update]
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
  - apiGroups: [community.mlflow.org]
    verbs: [create]
    resources: [gatewayendpoints/use]
  - apiGroups: [community.mlflow.org]
    verbs: [update]
    resources: [models/promotion, prompts/promotion]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mlgate-admin
rules:
  - apiGroups: [community.mlflow.org]
    verbs: [get, list, create, update, delete]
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
  - apiGroups: [community.mlflow.org]
    verbs: [create]
    resources: [gatewayendpoints/use]
  - apiGroups: [community.mlflow.org]
    verbs: [update]
    resources: [models/promotion, prompts/promotion]
