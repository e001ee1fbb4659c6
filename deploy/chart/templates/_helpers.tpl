{{- define "mlgate.name" -}}
{{- contains "mlgate" .Release.Name | ternary .Release.Name (printf "%s-mlgate" .Release.Name) -}}
{{- end }}

{{/* The NetworkPolicy of "mlgate team create" finds the gate by this name, and by port 8080. */}}
{{- define "mlgate.selector" -}}
app.kubernetes.io/name: mlgate
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "mlgate.labels" -}}
{{ include "mlgate.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "mlgate.metadata" -}}
name: {{ include "mlgate.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "mlgate.labels" . | nindent 2 }}
{{- end }}

{{/* Three quarters of the memory limit, if that is in whole Mi or Gi. Without it, serve chooses from --max-body. */}}
{{- define "mlgate.goMemoryLimit" -}}
{{- $limit := ((.Values.resources).limits).memory | toString }}
{{- range .Values.extraEnv }}{{ if eq (toString .name) "GOMEMLIMIT" }}{{ $limit = "" }}{{ end }}{{ end }}
{{- if regexMatch "^[1-9][0-9]*[MG]i$" $limit }}
{{- div (mul (regexFind "[0-9]+" $limit) (hasSuffix "Gi" $limit | ternary 1024 1) 3) 4 }}MiB
{{- end }}
{{- end }}
