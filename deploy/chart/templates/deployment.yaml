apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "mlgate.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  selector:
    matchLabels:
      {{- include "mlgate.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "mlgate.labels" . | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "mlgate.name" . }}
      # A Service named mlgate would set MLGATE_ variables, which are the command's settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: mlgate
          image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - serve
            - {{ printf "--upstream=%s" .Values.upstream | quote }}
            - --listen=:8080
            - --metrics-listen=:9090
            - --isolation={{ .Values.isolation }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          env:
            - name: MLGATE_COOKIE_KEYS
              valueFrom:
                secretKeyRef:
                  name: {{ .Values.cookieKeys.existingSecret | default (include "mlgate.name" .) | quote }}
                  key: {{ .Values.cookieKeys.key | quote }}
            # Less the pause before SIGTERM, and the time to write the last audit events.
            - name: MLGATE_SHUTDOWN_TIMEOUT
              value: {{ sub .Values.terminationGracePeriodSeconds 10 }}s
            {{- with include "mlgate.goMemoryLimit" . }}
            - name: GOMEMLIMIT
              value: {{ . }}
            {{- end }}
            {{- if .Values.readBindings }}
            - name: MLFLOW_K8S_READ_BINDINGS
              value: "true"
            {{- end }}
            {{- if .Values.watch }}
            - name: MLFLOW_K8S_WATCH
              value: "true"
            {{- end }}
            {{- with .Values.descope }}
            {{- range $name, $value := dict "DESCOPE_PROJECT_ID" .projectID "DESCOPE_BASE_URL" .baseURL "DESCOPE_FLOW_ID" .flowID }}
            {{- if $value }}
            - name: {{ $name }}
              value: {{ quote $value }}
            {{- end }}
            {{- end }}
            {{- end }}
            {{- with include "mlgate.signInEnv" . | trim }}
            {{- . | nindent 12 }}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - name: http
              containerPort: 8080
            - name: metrics
              containerPort: 9090
          # That port stays plain HTTP with --tls-cert, and open while uploads finish.
          livenessProbe:
            httpGet:
              path: /health
              port: metrics
            timeoutSeconds: 5
          readinessProbe:
            httpGet:
              path: /ready
              port: metrics
            periodSeconds: 5
            timeoutSeconds: 5
          {{- if ge (regexFind "[0-9]+" .Capabilities.KubeVersion.Minor | int) 30 }}
          lifecycle:
            # Keep serving until every node has stopped sending requests here.
            preStop:
              sleep:
                seconds: 5
          {{- end }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          {{- with .Values.extraVolumeMounts }}
          volumeMounts:
            {{- toYaml . | nindent 12 }}
          {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "mlgate.selector" . | nindent 14 }}
      {{- with .Values.extraVolumes }}
      volumes:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- range $field, $value := pick .Values "imagePullSecrets" "nodeSelector" "tolerations" "affinity" }}
      {{- with $value }}
      {{ $field }}:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
