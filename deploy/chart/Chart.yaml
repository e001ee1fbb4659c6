apiVersion: v2
name: mlgate
description: Sign-in, a namespace per team and Kubernetes RBAC in front of an unmodified MLflow.
type: application
version: 0.1.0
appVersion: 0.1.0
