.PHONY: bench-repair bench-fec bench-policies

bench-repair: build-native test-setup ## Stream through a lossy link at 5% and 20% loss, and count intact frames
	PLAYOUTD=$(CURDIR)/bin/playoutd go test -run '^$$' -bench LossyLink -benchtime 1x ./e2e/repair

bench-fec: build-native test-setup ## Count intact pictures under SMPTE 2022-1 FEC and 2% loss, beside GStreamer
	PLAYOUTD=$(CURDIR)/bin/playoutd go test -run '^$$' -bench FEC -benchtime 1x ./e2e/repair

bench-policies: build-setup ## Compare the repair policies in virtual time
	go test -run '^$$' -bench Policies -benchtime 1x ./internal/lab/simulation/repairsim
