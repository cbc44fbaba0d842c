apiVersion: v2
name: eapwarden
description: A clustered RADIUS/EAP (802.1X) server
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.25.0-0"
keywords: [radius, eap, 802.1x]
