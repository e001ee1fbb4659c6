isolation: workspaces
image: {tag: "1.2"}
imagePullSecrets: [{name: registry}]
descope: {projectID: P2abc, baseURL: "https://auth.example.com", flowID: sign-in}
cookieKeys: {existingSecret: my-keys}
roles: {aggregate: true}
extraArgs: ['--note=a: "b" #c']
extraEnv: [{name: MLFLOW_K8S_CACHE_LIFETIME, value: 10s}]
extraVolumes: [{name: tls, secret: {secretName: tls}}]
extraVolumeMounts: [{name: tls, mountPath: /tls}]
service: {annotations: {example.com/a: b}}
podAnnotations: {prometheus.io/scrape: "true"}
nodeSelector: {kubernetes.io/os: linux}
tolerations: [{key: a, operator: Exists}]
affinity: {nodeAffinity: {}}
