.PHONY: samples bench-flood fuzz

samples: build-native ## Play each capture and probe each SDP file in DIR=folder, and say what played
	@scripts/need-packages jq
	@scripts/play-samples bin/playoutd "$(DIR)"

bench-flood: build-native test-setup ## Play through 100,000 junk packets a second, and watch the memory
	PLAYOUTD=$(CURDIR)/bin/playoutd go test -run '^$$' -bench Flood -benchtime 1x ./e2e/sources

fuzz: build-setup ## Run each fuzz target for TIME=10s
	@set -e; grep -rHoP --include='*_test.go' --exclude-dir=build '^func \KFuzz\w+' . | while IFS=: read -r file target; do \
		echo "$$target in $${file%/*}"; \
		go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(or $(TIME),10s) -fuzzminimizetime 10x "$${file%/*}"; done
