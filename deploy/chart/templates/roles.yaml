{{- if .Values.roles.create }}
{{- $verbs := dict "read" "get, list" "write" "get, list, create, update" "promote" "get, list, create, update" "admin" "get, list, create, update, delete" }}
{{- range $role, $builtIn := dict "read" "view" "write" "edit" "promote" "" "admin" "admin" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: mlgate-{{ $role }}
  labels:
    {{- include "mlgate.labels" $ | nindent 4 }}
    {{- if and $.Values.roles.aggregate $builtIn }}
    rbac.authorization.k8s.io/aggregate-to-{{ $builtIn }}: "true"
    {{- end }}
rules:
  - apiGroups: [community.mlflow.org]
    verbs: [{{ get $verbs $role }}]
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
  {{- if ne $role "read" }}
  - apiGroups: [community.mlflow.org]
    verbs: [create]
    resources: [gatewayendpoints/use]
  {{- end }}
  {{- if has $role (list "promote" "admin") }}
  - apiGroups: [community.mlflow.org]
    verbs: [update]
    resources: [models/promotion, prompts/promotion]
  {{- end }}
{{- end }}
{{- end }}
