# MLflow's address, such as http://mlflow.mlflow.svc:5000. Required.
upstream: ""
# tags, or workspaces if MLflow runs with --enable-workspaces.
isolation: tags

# Build the image from deploy/Dockerfile and push it to a registry of yours.
image:
  repository: ""  # Required.
  tag: ""  # Default: the chart's appVersion.
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Without a project or issuers, only Kubernetes tokens are accepted.
descope:
  projectID: ""
  baseURL: ""
  flowID: ""

# Where browsers reach mlgate, such as https://mlflow.example.com. Required if an issuer has a clientID.
publicURL: ""
# Sets MLGATE_PERSONAL_CREDENTIALS: see docs/settings.md.
personalCredentials: true

# OIDC issuers by name. The name starts their users' RBAC names, as in oidc:user:<id>.
# "oidc" is the default issuer. Quote values that YAML would read as numbers or booleans.
issuers: {}
#  oidc:
#    url: https://login.example.com  # Required.
#    audience: ""  # Required without a clientID.
#    clientID: mlgate
#    clientSecret: {existingSecret: mlgate-oidc, key: client-secret}  # A public client has none.
#    scopes: [openid, email, profile]
#    teamClaim: [groups]
#    roleClaim: [roles]
#    userIDClaim: [sub]
#    usernameClaim: [preferred_username, email]
#    requiredClaims:  # Each claim must have its value, or any of a list.
#      hd: [example.com, example.org]
#    selfReview: false
#  ci:
#    url: https://ci.example.com
#    audience: mlgate

# The secrets that seal cookies, which all replicas must share: 32 bytes or more each,
# separated by commas. Without existingSecret the chart makes one and keeps it across
# upgrades. That needs a cluster, so give existingSecret if you deploy "helm template" output.
cookieKeys:
  existingSecret: ""
  key: keys

# Lets only the gate reach MLflow's pods. Whoever reaches MLflow directly sees every team's data.
networkPolicy:
  enabled: true
  mlflowNamespace: ""  # Default: the release's namespace.
  mlflowPodLabels: {}  # Required, such as {app.kubernetes.io/name: mlflow}.

# The ClusterRoles mlgate-read, mlgate-write, mlgate-promote and mlgate-admin. Only one release can own them.
roles:
  create: true
  # Adds read, write and admin to Kubernetes' view, edit and admin, and so to everyone who holds those.
  aggregate: false

# For a cluster of many namespaces: makes the gate find a caller's namespaces by their
# RoleBindings in place of reviewing each one.
readBindings: false
# Lets the gate watch all roles, bindings and namespaces, and cache each decision until they
# change. It includes readBindings.
watch: false

# More flags for "mlgate serve", and more environment variables in a container's form.
# docs/settings.md lists them.
extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

replicas: 2
# How long a stopping pod may take to finish uploads.
terminationGracePeriodSeconds: 300
service:
  type: ClusterIP
  port: 80
  annotations: {}
# With a host, an Ingress. Its annotations let large files and streams through ingress-nginx; yours are added.
ingress:
  host: ""
  className: ""
  tlsSecret: ""
  annotations: {}
# With parentRefs, such as [{name: public, namespace: gateways}], an HTTPRoute with no timeout.
httpRoute:
  host: ""
  parentRefs: []
# For the Prometheus Operator: a ServiceMonitor, a PrometheusRule with alerts.yaml, and the labels by which it finds them.
monitoring:
  serviceMonitor: false
  alerts: false
  labels: {}
# GOMEMLIMIT is three quarters of the memory limit, if that is in whole Mi or Gi and extraEnv does not set it.
resources:
  requests:
    cpu: 100m
    memory: 128Mi
  limits:
    memory: 512Mi
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
