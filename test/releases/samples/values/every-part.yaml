fullnameOverride: campus
config:
  networkDevices: [{ name: campus, addresses: [192.0.2.0/24], secret: { file: secrets/campus/radius } }]
configFiles: { ca.pem: text }
configSecrets: [campus]
serverCertificate:
  certManager: { enabled: true, issuerRef: { name: corp, kind: ClusterIssuer }, dnsNames: [radius.example.test] }
service: { loadBalancerIP: 192.0.2.10, loadBalancerSourceRanges: [192.0.2.0/24] }
radsec: { enabled: true }
primary: { replicas: 2 }
runtime: { autoscaling: { enabled: true }, maxUnavailable: 25% }
nats: { replicas: 3 }
networkPolicy: { enabled: true }
serviceMonitor: { enabled: true }
backup: { enabled: true, existingSecret: backup }
test: { addresses: [10.244.0.0/16] }
