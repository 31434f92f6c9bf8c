TEST_PACKAGES += nftables

.PHONY: bench-relay bench-tree

RELAY_BENCH = PLAYOUTD=$(CURDIR)/bin/playoutd $(1) go test -run '^$$' -benchtime 1x ./e2e/relay -bench

bench-relay: build-native ## Measure how many packets a second a relay forwards on one core
	$(call RELAY_BENCH,taskset -c 1) Throughput

bench-tree: build-native test-setup ## Run 30 multicast receivers with and without a relay tree (as root)
	$(call RELAY_BENCH) Tree
