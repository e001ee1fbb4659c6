{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "mlgate.name" . }}-only
  namespace: {{ .Values.networkPolicy.mlflowNamespace | default .Release.Namespace | quote }}
  labels:
    {{- include "mlgate.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels:
      {{- toYaml .Values.networkPolicy.mlflowPodLabels | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - from:
        # One peer with both selectors: any team could give a pod of its own these labels.
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: {{ .Release.Namespace | quote }}
          podSelector:
            matchLabels:
              {{- include "mlgate.selector" . | nindent 14 }}
{{- end }}
