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
