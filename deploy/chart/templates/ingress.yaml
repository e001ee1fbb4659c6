{{- if (.Values.ingress).host }}
{{- /* ingress-nginx by default refuses bodies over 1 MB, spools uploads, and gives up after a minute. */}}
{{- $annotations := dict }}
{{- range $name, $value := dict "proxy-body-size" "0" "proxy-request-buffering" "off" "proxy-buffering" "off" "proxy-buffer-size" "16k" "proxy-read-timeout" "3600" "proxy-send-timeout" "3600" }}
  {{- $_ := set $annotations (print "nginx.ingress.kubernetes.io/" $name) $value }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "mlgate.metadata" . | nindent 2 }}
  annotations:
    {{- mergeOverwrite $annotations (.Values.ingress.annotations | default dict) | toYaml | nindent 4 }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .Values.ingress.tlsSecret }}
  tls:
    - hosts: [{{ quote $.Values.ingress.host }}]
      secretName: {{ quote . }}
  {{- end }}
  rules:
    - host: {{ quote .Values.ingress.host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: {{ include "mlgate.name" . }}
                port: {name: http}
{{- end }}
