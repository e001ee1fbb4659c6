{{- $clusterWideName := printf "%s:%s" .Release.Namespace (include "mlgate.name" .) -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "mlgate.metadata" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $clusterWideName | quote }}
  labels:
    {{- include "mlgate.labels" . | nindent 4 }}
rules:
  - apiGroups: [authorization.k8s.io]
    resources: [subjectaccessreviews]
    verbs: [create]
  # For service account tokens that are projected for the audience mlgate.
  - apiGroups: [authentication.k8s.io]
    resources: [tokenreviews]
    verbs: [create]
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [get, list]
  # To find the objects that rules name in resourceNames. No access review can ask that.
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings, clusterroles, clusterrolebindings]
    verbs: [list]
  {{- if .Values.watch }}
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [watch]
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings, clusterroles, clusterrolebindings]
    verbs: [list, watch]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $clusterWideName | quote }}
  labels:
    {{- include "mlgate.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ $clusterWideName | quote }}
subjects:
  - kind: ServiceAccount
    name: {{ include "mlgate.name" . }}
    namespace: {{ .Release.Namespace | quote }}
