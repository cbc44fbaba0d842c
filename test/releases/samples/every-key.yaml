# Each key that can stand beside the others, and each attribute of a condition. `eapwarden init` writes the files it names.
version: 1

networkDevices:
  - name: campus
    addresses: [192.0.2.0/24, 198.51.100.7, "2001:db8::/32", "2001:db9::1"]
    secret: { file: radius.secret }
    previousSecret: the-secret-before-that
    groups: [wireless]
    requireMessageAuthenticator: false
    coa:
      {
        port: 1700,
        secret: a-secret-for-coa-alone,
        address: nas,
        dialect: cisco,
        timeout: 1s,
        attempts: 2,
        identifyBy: [Acct-Session-Id, User-Name, Framed-IP-Address],
      }
  - name: branch
    radsec: { names: ["*.ap.example.test"] }

serverCertificate: { certificate: server.pem, key: server.key, allowWeak: false }

trustedCertificates:
  - name: corp
    certificate: ca.pem
    trustForEap: true
    trustForRadsec: true
    rollover: false
    identities: ["*@example.test"]
    distrust: false
    allowWeak: false
    crl:
      url: http://ca.example.test/corp.crl
      every: 1h
      retry: 1m
      timeout: 30s
      maxMegabytes: 8
      whenUnavailable: 4h
      warnBefore: 1d
      deltas: true
      deltaUrl: http://ca.example.test/delta.crl
    ocsp: { url: "http://ocsp.example.test", timeout: 1s, retry: 5s, cacheFor: 5m, requireNonce: true }

certificatePolicy: { fips: false, warnBeforeExpiry: 2w, warnBeforeCaExpiry: 60d }

users:
  - { name: alice, password: { file: alice.password }, groups: [staff], expires: 2099-06-01 }
  - { name: bob, ntHash: 00112233445566778899aabbccddeeff, passwordExpired: true, expires: "2099-06-01T12:00:00Z" }
  - { name: "02:00:00:00:00:0a", disabled: true }

eapFast:
  authorityId: 101112131415161718191a1b1c1d1e1f
  authorityName: campus
  masterKeyPeriod: 1d
  legacyKeys: [{ index: 1, format: hostapd, key: 000102030405060708090a0b0c0d0e0f, expires: 2099-01-01 }]

identityStores:
  - &directory
    name: people
    type: ldap
    urls: ["ldap://ldap.example.test:389", "ldaps://ldap2.example.test"]
    startTls: true
    caCertificate: ca.pem
    clientCertificate: { certificate: client.pem, key: client.key }
    baseDn: dc=example,dc=test
    bindDn: cn=radius,dc=example,dc=test
    bindPassword: the bind password
    domain: EXAMPLE
    realms: [example.test]
    timeout: 2s
    connections: 8
    maxWaiting: 100
    whenUnavailable: reject
    throttle: { failures: 5, holdFor: 10m }
    userFilter: (uid={user})
    attributes:
      { name: uid, ntHash: [sambaNTPassword], certificate: userCertificate, memberOf: memberOf, groupName: cn }
    groups: { from: search, baseDn: "ou=groups,dc=example,dc=test", filter: "(member={dn})", nested: true }
    lockoutDuration: 30m
  - { <<: *directory, name: alumni, baseDn: "ou=alumni,dc=example,dc=test" }
  - name: corp
    type: activeDirectory
    urls: ["ldaps://dc.corp.example.test"]
    baseDn: dc=corp,dc=example,dc=test
    bindDn: radius@corp.example.test
    bindPassword: the bind password
    domain: CORP
    machineAuthentication: [eapTls, eapFast, peapMschapv2, peapGtc, eapTtls]

accessServices:
  - name: wired
    when: { device: campus, radius.NAS-Port-Type: Ethernet }
    protocols:
      {
        pap: {},
        mab: { requireStation: true },
        eapMd5: {},
        leap: {},
        eapGtc: { retries: 1 },
        eapMschapv2: { retries: 1 },
      }
    sendUserName: false
    throttle: { failures: 5, holdFor: 1m }
    rules:
      - { name: printers, when: { method: mab, identity: "02:00:00:*" }, permit: { vlan: printers } }
  - name: wireless
    when: { deviceGroup: wireless, ssid: [Campus, Campus-5G] }
    preferredMethod: peap
    protocols:
      eapTls: { sessionResume: 2h, sessionTickets: 1d }
      peap:
        inner: [eapMschapv2, eapGtc, eapTls]
        versions: [0]
        cryptobinding: required
        sessionResume: 2h
        sessionTickets: 1d
        fastReconnect: true
        retries: 2
      eapTtls: { inner: [pap, mschapv2, eapMschapv2, eapGtc], sessionResume: 2h, sessionTickets: 1d, retries: 2 }
      eapFast:
        inner: [eapMschapv2, eapGtc, eapTls]
        usePacs: true
        provisioning: [anonymous, authenticated]
        acceptOnAuthenticatedProvisioning: false
        renegotiateAfterAnonymousProvisioning: true
        tunnelPacTtl: 30d
        machinePacTtl: 1d
        sgaPacTtl: 30d
        authorizationPacTtl: 1h
        proactiveUpdatePercent: 20
        retries: 2
    tls:
      minVersion: "1.2"
      maxVersion: "1.3"
      ciphers: ECDHE+AES:AES128-SHA
      cipherSuites: TLS_AES_128_GCM_SHA256
      signatureAlgorithms: ECDSA+SHA256:RSA-PSS+SHA256
      groups: X25519:P-256
    identityStores: [corp, people, internal]
    realms: [CORP, example.test]
    certificateProfile: { username: sanOtherName, account: required, binaryComparison: true, strongMapping: "off" }
    machineAuthenticationTtl: 8h
    rules:
      - { name: leavers, when: { group: leavers }, deny: true }
      - name: certificates
        when:
          any:
            - { certificate.commonName: "a*", certificate.organization: Example, certificate.organizationalUnit: IT }
            - { certificate.locality: Oslo, certificate.state: Oslo, certificate.country: "NO", certificate.email: "*" }
            - { certificate.subjectSerialNumber: "7", certificate.serialNumber: "0a:1b" }
            - { certificate.subject: "CN=alice,O=Example", certificate.issuer: "CN=Corp*" }
            - { certificate.san: "*", certificate.sanEmail: "*", certificate.sanDns: "*" }
            - { certificate.sanUri: "*", certificate.sanOtherName: "*" }
        permit: { vlan: 10 }
      - name: staff
        when:
          innerMethod: eapMschapv2
          machine: false
          machineAuthenticated: true
          not: { radius.NAS-IP-Address: 192.0.2.0/28, radius.Calling-Station-Id: "02:00:00:*" }
        permit:
          attributes:
            Session-Timeout: 3600
            Termination-Action: RADIUS-Request
            Tunnel-Type:1: VLAN
            Tunnel-Medium-Type:1: IEEE-802
            Tunnel-Private-Group-Id:1: "20"
            Cisco-AVPair: [device-traffic-class=voice, "url-redirect=https://portal.example.test"]
            Example-Role: staff

dictionaries:
  - { name: example, file: dictionary.example }

limits:
  conversations: 1000
  conversationsPerDevice: 100
  idleTimeout: 20s
  rounds: 50
  fragmentBytes: 1000
  reassembledBytes: 32768
  chainLength: 4

passwordPolicy: { minLength: 12, minCharacterClasses: 2, forbidUserName: false }

loginHistory: { maxAge: 7d, maxMegabytes: 100 }

accounting:
  sendClass: false
  silenceTimeout: 1d
  maxSessions: 1000
  historyMaxAge: 30d
  historyMaxMegabytes: 100
  disconnectDisabledUsers: true

radsec:
  serverCertificate: { certificate: server.pem, key: server.key }
  minVersion: "1.3"
  proxyProtocolFrom: [203.0.113.0/24]
  connections: 100
  connectionsPerCertificate: 4
  handshakesPerAddress: 4
  handshakeTimeout: 5s
  idleTimeout: 5m
  recheckEvery: 1m
  bufferedBytes: 65536
