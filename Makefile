.PHONY: docs run build generated test test-unit lint style types peers bench cluster chaos conformance fuzz asan record-release test-upgrade

EAPWARDEN := bin/eapwarden
LAB := eapwarden-lab

run: build
	@$(EAPWARDEN) init --if-missing $(LAB)
	@exec $(EAPWARDEN) serve --config $(LAB)/eapwarden.yaml

cluster: build
	@$(EAPWARDEN) init --if-missing $(LAB) >/dev/null
	@exec node --import tsx scripts/local-cluster.ts $(LAB)

FAULT_TESTS := without-nats cut-off outages write-faults lost-volume old-store streams

# NATS=current and REDIS=valkey replace the installed servers, here and in any test.
chaos: peers build
	npx vitest run $(FAULT_TESTS:%=test/e2e/cluster/%.test.ts)
	node --import tsx test/chaos/main.ts

build: node_modules/.package-lock.json
	npm run --silent build

# The native code and the API's types: all that the sources need in order to run without a bundle.
generated: node_modules/.package-lock.json
	node scripts/build-native.js
	node scripts/generate-api.js

test: peers lint
	npm test

# Needs no root and no peer, only the openssl command. vitest.config.ts chooses the tests.
test-unit: generated
	EAPWARDEN_UNIT_TESTS=1 npx vitest run

lint: build
	$(MAKE) --no-print-directory -j2 style types

style:
	npm run --silent lint

types:
	npm run --silent typecheck

bench: peers build
	node --import tsx test/bench/main.ts $(ONLY)

FUZZ_SCALE ?= 100
FUZZ_SEED ?= $(shell node -p 'crypto.randomInt(1, 1e9)')

fuzz: build
	FUZZ_SEED=$(FUZZ_SEED) FUZZ_SCALE=$(FUZZ_SCALE) npx vitest run --testTimeout=0 \
		$$(grep -rl --include='*.test.ts' lab/fuzz.ts libs services test)

asan: peers build
	scripts/asan.sh libs/openssl libs/eap/tls libs/trust services/runtime/certificates/stapling \
		test/fuzz/misbehaving-peer.test.ts test/e2e/eap/methods.test.ts

conformance: build
	node --import tsx test/conformance/pkits.ts "$(PKITS)"

docs: generated
	for page in reasons cli; do \
		node --conditions eapwarden-source --import tsx scripts/$$page-page.ts > build/$$page.md && \
		mv build/$$page.md docs/ || exit 1; \
	done

FROM ?= 5673ec4

test-upgrade: peers build .cache/releases/$(FROM)/built
	EARLIER_RELEASE=.cache/releases/$(FROM) npx vitest run test/releases/*upgrade.test.ts

.cache/releases/%/built:
	rm -rf $(@D) && mkdir -p $(@D)
	git archive $* | tar -x -C $(@D)
	$(MAKE) -C $(@D) build
	touch $@

record-release: peers build
	node --import tsx test/releases/record.ts

peers:
	scripts/install-peers.sh

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts
