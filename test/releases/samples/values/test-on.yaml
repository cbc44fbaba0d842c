test: { enabled: true }
