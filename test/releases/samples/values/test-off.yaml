test: { enabled: false }
