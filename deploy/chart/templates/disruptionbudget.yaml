apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "mlgate.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "mlgate.selector" . | nindent 6 }}
