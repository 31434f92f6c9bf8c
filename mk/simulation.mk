.PHONY: test-bad-wifi

SEEDS ?= 500
test-bad-wifi: build-setup ## Play bad Wi-Fi with SEEDS seeds, in virtual time
	go test -v -run BadWiFiKeeps ./internal/lab/simulation/syncsim -seeds $(SEEDS)
