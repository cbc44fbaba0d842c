# Replaces the prefix of every resource's name: RELEASE-eapwarden, or RELEASE if that contains "eapwarden".
fullnameOverride: ""

# Build it from deploy/Dockerfile, and push it where the cluster can pull it.
image:
  repository: eapwarden
  tag: "" # empty: the chart's appVersion
  digest: "" # sha256:…, in place of the tag
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The content of eapwarden.yaml (docs/configuration.md). A change applies with no pod restart.
config: {}
# Files beside it, by name: `--set-file 'configFiles.ca\.pem=ca.pem'` makes `certificate: ca.pem` work.
configFiles: {}
# Existing Secrets that it reads, as `{ file: /etc/eapwarden/secrets/SECRET/KEY }`.
configSecrets: []

secrets:
  # Empty: the chart generates the cluster's credentials once. With Argo CD or `helm template`, which cannot see
  # earlier ones, name a Secret with the keys join-token, standby-token, nats-password, redis-password, test-secret
  # and test-password. Use letters and digits only.
  existingSecret: ""

# What clients are shown. With neither of these, and none in `config`, it is self-signed.
serverCertificate:
  existingSecret: "" # with tls.crt and tls.key
  certManager:
    enabled: false
    issuerRef: {} # name, and kind: Issuer or ClusterIssuer
    dnsNames: [] # the first is also the common name
    duration: 2160h
    renewBefore: 720h
    privateKey: { algorithm: RSA, size: 2048, rotationPolicy: Always }

# RADIUS. The same numbers serve in the pods and on the Services.
ports: { auth: 1812, acct: 1813, radsec: 2083 }
# Where the admin and metrics ports listen inside a pod. An IPv6 cluster needs "::".
adminListen: 0.0.0.0

# RADIUS over UDP.
service:
  type: LoadBalancer
  externalTrafficPolicy: Local # Cluster hides the sender's address, which picks the shared secret
  annotations: {}
  loadBalancerIP: ""
  loadBalancerClass: ""
  loadBalancerSourceRanges: []
  ipFamilyPolicy: ""

# RADIUS over TLS has a Service of its own, because many balancers cannot mix TCP with UDP.
radsec:
  enabled: false
  service:
    type: LoadBalancer
    externalTrafficPolicy: Local
    annotations: {}
    loadBalancerIP: ""
    loadBalancerClass: ""
    loadBalancerSourceRanges: []
    ipFamilyPolicy: ""

# Holds the store, and serves the API and the console. It answers no RADIUS.
primary:
  replicas: 1 # the others are standbys
  persistence: { size: 5Gi, storageClass: "" } # block storage, not NFS; empty: the default class
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { cpu: "1", memory: 1Gi }
  # `primary`, `runtime`, `nats` and `redis` all take the next six. They go into the pod as they are.
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: [] # empty: across nodes and zones, where possible
  # Further `serve` flags as variables, and what a sidecar such as winbind needs.
  extraEnv: []
  extraVolumes: []
  extraVolumeMounts: []
  extraContainers: []

# Answers RADIUS.
runtime:
  replicas: 2
  hostNetwork: false # listens on the node's own addresses, so one pod to a node
  drainSeconds: 20 # for open logins at a stop
  drainDelaySeconds: 10 # then passes packets to its peers, until the balancer has let go
  maxUnavailable: 1 # in the PodDisruptionBudget
  resources: # there is one worker to each core of the limit, rounded up
    requests: { cpu: 500m, memory: 256Mi }
    limits: { cpu: "2", memory: 1Gi }
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 10
    targetCPUUtilizationPercentage: 70 # of the request
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  extraEnv: []
  extraVolumes: []
  extraVolumeMounts: []
  extraContainers: []

# Sets this deployment apart on a NATS or Redis that others share.
clusterName: eapwarden

nats:
  enabled: true # false: use `external`
  image: docker.io/library/nats:2.11-alpine
  replicas: 1 # or 3 or 5; choose before the first install
  persistence: { size: 2Gi, storageClass: "" }
  resources:
    requests: { cpu: 100m, memory: 128Mi }
    limits: { cpu: "1", memory: 512Mi }
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  # An existing NATS with JetStream. Each *Key names a key of `existingSecret`.
  external:
    url: "" # nats://HOST:4222 or tls://HOST:4222, with commas
    existingSecret: ""
    urlKey: "" # in place of `url`, if that holds a password
    credentialsKey: "" # a .creds file
    caKey: ""
    certificateKey: ""
    privateKeyKey: ""

redis:
  enabled: true # false: use `external`
  image: docker.io/library/redis:7.4-alpine
  maxMemory: 256mb # beyond it, the sessions nearest their end are forgotten
  resources:
    requests: { cpu: 50m, memory: 64Mi }
    limits: { cpu: "1", memory: 384Mi }
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  # An existing Redis. Each *Key names a key of `existingSecret`.
  external:
    url: "" # redis://, rediss://, or redis+sentinel://HOST:PORT,HOST:PORT/MASTER
    existingSecret: ""
    urlKey: ""
    passwordKey: ""
    sentinelPasswordKey: ""
    caKey: ""
    certificateKey: ""
    privateKeyKey: ""

# For every pod. On OpenShift, set runAsUser, runAsGroup and fsGroup to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
priorityClassName: ""

# Limits what comes in. Each list holds NetworkPolicy peers.
networkPolicy:
  enabled: false
  radiusFrom: [] # empty: anyone
  adminFrom: [] # empty: only the backup job and `kubectl port-forward`
  metricsFrom: [{ namespaceSelector: {} }] # empty: no one

# For the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {} # what your Prometheus selects by

backup:
  enabled: false
  schedule: "17 2 * * *"
  keep: 14 # the newest files
  existingSecret: "" # with the keys `token`, an owner's API token, and `password`
  persistence: { size: 5Gi, storageClass: "", existingClaim: "" }
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { cpu: "1", memory: 512Mi }

# `helm test`. It adds a network device, a user and an access service, each named helm-test, with random secrets.
test:
  enabled: true
  addresses: [0.0.0.0/0, "::/0"] # where the test pod may be; best set to the pod network
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { cpu: "1", memory: 256Mi }
