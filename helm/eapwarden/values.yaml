# Overrides the prefix of resource names. The default is RELEASE-eapwarden, or RELEASE if that contains "eapwarden".
fullnameOverride: ""

# No image is published. Build one from deploy/Dockerfile, and push it to your registry.
image:
  repository: eapwarden
  tag: "" # defaults to the chart's appVersion
  digest: "" # sha256:…; overrides the tag
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The content of eapwarden.yaml (docs/configuration.md). Changes apply without restarting pods.
config: {}
# Files that `config` refers to: `--set-file 'configFiles.ca\.pem=ca.pem'` makes `certificate: ca.pem` work.
configFiles: {}
# Existing Secrets to mount. Refer to them in `config` as `{ file: /etc/eapwarden/secrets/SECRET/KEY }`.
configSecrets: []

secrets:
  # If empty, the chart generates the cluster's credentials once. Argo CD and `helm template` would regenerate them
  # every time, so with those, name a Secret with the keys join-token, standby-token, nats-password, redis-password,
  # test-secret and test-password. Use only letters and digits in the values.
  existingSecret: ""

# The EAP server certificate. If neither this nor `config` sets one, a self-signed certificate is used.
serverCertificate:
  existingSecret: "" # a Secret with tls.crt and tls.key
  certManager:
    enabled: false
    issuerRef: {} # name, and kind: Issuer or ClusterIssuer
    dnsNames: [] # the first is also the common name
    duration: 2160h
    renewBefore: 720h
    privateKey: { algorithm: RSA, size: 2048, rotationPolicy: Always }

# The RADIUS ports, for both the pods and the Services.
ports: { auth: 1812, acct: 1813, radsec: 2083, peer: 8445 } # pods pass packets to each other on `peer`
# The address of the admin and metrics ports inside a pod. An IPv6 cluster needs "::".
adminListen: 0.0.0.0

# The Service for RADIUS over UDP.
service:
  type: LoadBalancer
  externalTrafficPolicy: Local # Cluster hides the source address, which selects the shared secret
  annotations: {}
  loadBalancerIP: ""
  loadBalancerClass: ""
  loadBalancerSourceRanges: []
  ipFamilyPolicy: ""

# RadSec has its own Service, because many load balancers cannot mix TCP and UDP.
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

# Primary pods store the configuration, and serve the API and the console. They do not answer RADIUS.
primary:
  replicas: 1 # one is active, and any others are standbys
  persistence: { size: 5Gi, storageClass: "" } # block storage, not NFS; empty means the default class
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { cpu: "1", memory: 1Gi }
  # `primary`, `runtime`, `nats` and `redis` all take the next six values, which are copied into the pod.
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: [] # if empty, pods spread across nodes and zones where possible
  # Use these to set other `serve` flags as variables, or to add a sidecar such as winbind.
  extraEnv: []
  extraVolumes: []
  extraVolumeMounts: []
  extraContainers: []

# Runtime pods answer RADIUS.
runtime:
  replicas: 2
  hostNetwork: false # listen on the node's addresses, which allows one pod per node
  drainSeconds: 20 # how long a stopping pod waits for authentications in progress
  drainDelaySeconds: 10 # how long it then forwards packets, while the load balancer removes it
  maxUnavailable: 1 # in the PodDisruptionBudget
  resources: # a pod runs one TLS worker per core of the CPU limit, rounded up
    requests: { cpu: 500m, memory: 256Mi }
    limits: { cpu: "2", memory: 1Gi }
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 10
    targetCPUUtilizationPercentage: 70 # of the CPU request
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

# Must be unique among deployments that share a NATS or Redis.
clusterName: eapwarden

nats:
  enabled: true # set to false to use `external`
  image: docker.io/library/nats:2.11-alpine
  replicas: 1 # 1, 3 or 5; choose before the first install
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
  # An existing NATS with JetStream. Each *Key value is the name of a key in `existingSecret`.
  external:
    url: "" # nats://HOST:4222 or tls://HOST:4222; separate several with commas
    existingSecret: ""
    urlKey: "" # use instead of `url` if the URL contains a password
    credentialsKey: "" # a .creds file
    caKey: ""
    certificateKey: ""
    privateKeyKey: ""

redis:
  enabled: true # set to false to use `external`
  image: docker.io/library/redis:7.4-alpine
  maxMemory: 256mb # when it is full, the TLS sessions closest to expiry are evicted
  resources:
    requests: { cpu: 50m, memory: 64Mi }
    limits: { cpu: "1", memory: 384Mi }
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  topologySpreadConstraints: []
  # An existing Redis. Each *Key value is the name of a key in `existingSecret`.
  external:
    url: "" # redis://, rediss://, or redis+sentinel://HOST:PORT,HOST:PORT/MASTER
    existingSecret: ""
    urlKey: ""
    passwordKey: ""
    sentinelPasswordKey: ""
    caKey: ""
    certificateKey: ""
    privateKeyKey: ""

# These apply to every pod. On OpenShift, set runAsUser, runAsGroup and fsGroup to null.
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

# Restricts incoming traffic. Each list holds NetworkPolicy peers.
networkPolicy:
  enabled: false
  radiusFrom: [] # empty allows anyone
  adminFrom: [] # empty allows only the backup job and `kubectl port-forward`
  metricsFrom: [{ namespaceSelector: {} }] # empty allows nobody

# A ServiceMonitor for the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {} # the labels that your Prometheus selects on

# A CronJob that writes encrypted backups to a volume.
backup:
  enabled: false
  schedule: "17 2 * * *"
  keep: 14 # how many backups to keep
  existingSecret: "" # a Secret with the keys `token` (an owner's API token) and `password`
  persistence: { size: 5Gi, storageClass: "", existingClaim: "" }
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { cpu: "1", memory: 512Mi }

# For `helm test`, the chart adds a network device, a user and an access service named helm-test, with random secrets.
test:
  enabled: true
  addresses: [0.0.0.0/0, "::/0"] # the test pod's possible addresses; set this to the pod network
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { cpu: "1", memory: 256Mi }
