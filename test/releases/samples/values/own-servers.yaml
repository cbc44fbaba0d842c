secrets: { existingSecret: credentials }
serverCertificate: { existingSecret: server-tls }
runtime: { hostNetwork: true }
service: { type: ClusterIP }
nats: { enabled: false, external: { url: "tls://nats.example.test:4222", existingSecret: nats, credentialsKey: creds } }
redis: { enabled: false, external: { existingSecret: redis, urlKey: url } }
backup: { enabled: true, existingSecret: backup, persistence: { existingClaim: archive } }
