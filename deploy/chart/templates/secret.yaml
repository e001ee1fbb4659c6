{{- if not .Values.cookieKeys.existingSecret }}
{{- $current := lookup "v1" "Secret" .Release.Namespace (include "mlgate.name" .) }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "mlgate.metadata" . | nindent 2 }}
data:
  {{ .Values.cookieKeys.key | quote }}: {{ dig "data" .Values.cookieKeys.key (randBytes 32 | b64enc) $current | quote }}
{{- end }}
