{{- with .Values.serverCertificate.certManager }}
{{- if .enabled }}
{{- if $.Values.serverCertificate.existingSecret }}
{{- fail "give serverCertificate.existingSecret or serverCertificate.certManager, not both" }}
{{- end }}
{{- if not (and .dnsNames .issuerRef.name) }}
{{- fail "serverCertificate.certManager needs dnsNames and issuerRef.name" }}
{{- end }}
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {{- include "eapwarden.metadata" (list $ "tls") | nindent 2 }}
spec:
  secretName: {{ include "eapwarden.certificateSecretName" $ }}
  issuerRef: {{- toYaml .issuerRef | nindent 4 }}
  commonName: {{ first .dnsNames | quote }}
  dnsNames: {{- toYaml .dnsNames | nindent 4 }}
  duration: {{ quote .duration }}
  renewBefore: {{ quote .renewBefore }}
  privateKey: {{- toYaml .privateKey | nindent 4 }}
  usages: [server auth, digital signature, key encipherment]
{{- end }}
{{- end }}
