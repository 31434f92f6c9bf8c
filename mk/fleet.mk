.PHONY: manual test-fleet check-monitoring

TEST_PACKAGES += mosquitto mosquitto-clients groff-base

manual: build-native ## Write the man page and the bash completion below build/manual
	@mkdir -p build/manual/usr/share/{man/man1,bash-completion/completions}
	bin/playoutd manual | gzip -9n >build/manual/usr/share/man/man1/playoutd.1.gz
	bin/playoutd completion >build/manual/usr/share/bash-completion/completions/playoutd

test-fleet: build-native test-setup ## Find, change and watch 50 players in network namespaces, with Mosquitto
	$(GO_TEST) -count 1 -v -run TestAFleet ./e2e/fleet -players 50

# Debian 12 has promtool only in the server's package.
check-monitoring: build-native ## Check the alert rules, the dashboard's queries and the metrics with promtool
	@command -v promtool >/dev/null || scripts/need-packages prometheus
	$(GO_TEST) -count 1 -v -run 'TestTheDashboard|TestPromtool' ./e2e/fleet
