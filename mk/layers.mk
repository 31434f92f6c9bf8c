.PHONY: bench-layers bench-adapt

bench-layers: build-setup test-setup ## Layer standard-definition video; print the speed, and each level's size and PSNR
	go test -run '^$$' -bench Levels ./internal/send/layered

bench-adapt: build-native test-setup ## Run each layer controller over a link of 120%, 40% and 120% of the full rate
	PLAYOUTD=$(CURDIR)/bin/playoutd go test -run '^$$' -bench ShapedLink -benchtime 1x ./e2e/layers
