{{- if (.Values.httpRoute).parentRefs }}
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  {{- include "mlgate.metadata" . | nindent 2 }}
spec:
  parentRefs:
    {{- toYaml .Values.httpRoute.parentRefs | nindent 4 }}
  hostnames: [{{ required "httpRoute.host is required, because httpRoute has parentRefs" .Values.httpRoute.host | quote }}]
  rules:
    - backendRefs:
        - name: {{ include "mlgate.name" . }}
          port: {{ .Values.service.port }}
      # Envoy would end every transfer after 15 seconds. mlgate has its own limits.
      timeouts: {request: 0s}
{{- end }}
